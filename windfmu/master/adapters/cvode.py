"""Integrates a model between its events, with the CVODE that FMPy ships.

loops/c/exchange.h has `_rates`, `_roots` and `_integrate` again, with the same arithmetic.
"""

import ctypes
import math
from ctypes import CFUNCTYPE, POINTER, byref, c_double, c_int, c_int64, c_size_t, c_void_p
from functools import cache
from types import SimpleNamespace
from typing import Any

from windfmu.errors import InputError
from windfmu.master.failures import FATAL, WARNING

from .libraries import Library

ARRIVED, EVENT, TERMINATED, REFUSED = range(4)  # or else one of CVODE's flags, which are negative
CALLS = (
    "SetTime",
    "SetContinuousStates",
    "GetDerivatives",
    "GetEventIndicators",
    "CompletedIntegratorStep",
)
_SET_TIME, _SET_STATES, _RATES, _INDICATORS, _COMPLETED = range(5)
_BDF, _NORMAL, _ONE_STEP, _ROOT_RETURN = 2, 1, 2, 2
_Function = CFUNCTYPE(c_int, c_double, c_void_p, c_void_p, c_void_p)
_P, _D = c_void_p, c_double
_SIGNATURES: dict[str, dict[str, tuple[Any, ...]]] = {  # the result, then the arguments
    "core": {
        "SUNContext_Create": (c_int, c_int, _P),
        "SUNContext_ClearErrHandlers": (c_int, _P),
        "SUNContext_Free": (c_int, _P),
        "SUNLinSolFree": (c_int, _P),
        "SUNMatDestroy": (None, _P),
        "N_VDestroy": (None, _P),
        "N_VGetArrayPointer": (POINTER(_D), _P),
    },
    "nvecserial": {"N_VNew_Serial": (_P, c_int64, _P)},
    "sunmatrixdense": {"SUNDenseMatrix": (_P, c_int64, c_int64, _P)},
    "sunlinsoldense": {"SUNLinSol_Dense": (_P, _P, _P, _P)},
    "cvode": {
        "CVodeCreate": (_P, c_int, _P),
        "CVodeInit": (c_int, _P, _P, _D, _P),
        "CVodeReInit": (c_int, _P, _D, _P),
        "CVodeRootInit": (c_int, _P, c_int, _P),
        "CVodeSVtolerances": (c_int, _P, _D, _P),
        "CVodeSetLinearSolver": (c_int, _P, _P, _P),
        "CVodeSetUserData": (c_int, _P, _P),
        "CVodeSetMaxStep": (c_int, _P, _D),
        "CVodeSetMaxNumSteps": (c_int, _P, ctypes.c_long),
        "CVodeSetMaxHnilWarns": (c_int, _P, c_int),
        "CVodeSetMaxErrTestFails": (c_int, _P, c_int),
        "CVodeSetNoInactiveRootWarn": (c_int, _P),
        "CVodeSetStopTime": (c_int, _P, _D),
        "CVodeGetCurrentTime": (c_int, _P, _P),
        "CVodeGetCurrentStep": (c_int, _P, _P),
        "CVode": (c_int, _P, _D, _P, _P, c_int),
        "CVodeFree": (None, _P),
    },
}
_USED_IN_C = (
    "CVode",
    "CVodeSetStopTime",
    "CVodeGetCurrentTime",
    "CVodeGetCurrentStep",
    "N_VGetArrayPointer",
)


@cache
def _sundials() -> Any:
    try:
        from fmpy.sundials import libraries
    except OSError:
        cause = "model exchange needs CVODE, which FMPy does not ship for this machine"
        raise InputError(f"{cause}; ask for a co-simulation FMU") from None
    found = SimpleNamespace()
    for library, signatures in _SIGNATURES.items():
        for name, (result, *arguments) in signatures.items():
            function = getattr(libraries, f"sundials_{library}")[name]
            function.restype, function.argtypes = result, arguments
            setattr(found, name, function)
    return found


class CvodeModel(ctypes.Structure):
    """As in exchange.h. `status` and `call` are of the first FMU call that was not made good."""

    _fields_ = [
        ("calls", c_void_p * len(CALLS)),
        ("sundials", c_void_p * len(_USED_IN_C)),
        *((name, c_void_p) for name in ("instance", "solver", "vector")),
        *((name, c_size_t) for name in ("states", "indicators")),
        ("time", c_double),
        *((name, c_int) for name in ("fresh", "status", "call")),
    ]


class Cvode:
    """`compiled` is the library of the compiled loop, if there is one."""

    def __init__(
        self, library: Library, instance: c_void_p, tolerance: float, longest: float, compiled: Any
    ) -> None:
        interface, self.api, self._compiled = library.interface, (api := _sundials()), compiled
        self.names = list(CALLS)
        if interface.version == 3:
            self.names[_RATES] = "GetContinuousStateDerivatives"
        self._calls = [library.function(name) for name in self.names]
        self.tolerance, self.instance = tolerance, instance
        model = self.model = CvodeModel(instance=instance, states=interface.state_count)
        model.indicators = interface.indicator_count
        needed = [True, model.states, model.states, model.indicators]
        for name, function, need in zip(self.names, self._calls, needed, strict=False):
            if need and not function:
                cause = f"its binary lacks {interface.function(name)}; ask for a new one"
                raise InputError(library.origin, cause)
        if not interface.needs_completed_step:
            self._calls[_COMPLETED] = None
        model.calls[:] = [ctypes.cast(each, c_void_p).value for each in self._calls]
        model.sundials[:] = [ctypes.cast(getattr(api, n), c_void_p).value for n in _USED_IN_C]
        api.SUNContext_Create(0, byref(context := c_void_p()))
        api.SUNContext_ClearErrHandlers(context)
        size = model.states or 1  # a model with none gets one that stands still, for its events
        model.vector, self._limits = (api.N_VNew_Serial(size, context) for _ in range(2))
        self.states, self.nominals = map(api.N_VGetArrayPointer, (model.vector, self._limits))
        self.states[0] = 0.0
        self._context, self._matrix = context, api.SUNDenseMatrix(size, size, context)
        self._linear = api.SUNLinSol_Dense(model.vector, self._matrix, context)
        solver = model.solver = api.CVodeCreate(_BDF, context)
        own = _Function(self._rates), _Function(self._roots)
        self._functions = (compiled.rates, compiled.roots) if compiled else own
        api.CVodeInit(solver, self._functions[0], 0.0, model.vector)
        api.CVodeRootInit(solver, model.indicators, self._functions[1])
        api.CVodeSetUserData(solver, byref(model))
        api.CVodeSetLinearSolver(solver, self._linear, self._matrix)
        api.CVodeSetMaxStep(solver, longest)
        api.CVodeSetMaxNumSteps(solver, 10_000)
        api.CVodeSetMaxErrTestFails(solver, 20)  # a jump that is no event takes many
        api.CVodeSetMaxHnilWarns(solver, -1)
        api.CVodeSetNoInactiveRootWarn(solver)

    def close(self) -> None:
        api = self.api
        api.CVodeFree(byref(c_void_p(self.model.solver)))
        api.SUNLinSolFree(self._linear)
        api.SUNMatDestroy(self._matrix)
        api.N_VDestroy(self.model.vector)
        api.N_VDestroy(self._limits)
        api.SUNContext_Free(byref(self._context))

    def scale(self) -> None:
        """Takes the absolute tolerances from `nominals`."""
        for i in range(self.model.states or 1):
            nominal = abs(self.nominals[i])
            self.nominals[i] = 0.01 * self.tolerance * (nominal if 0 < nominal < math.inf else 1.0)
        self.api.CVodeSVtolerances(self.model.solver, self.tolerance, self._limits)

    def restart(self) -> None:
        """From `states` at `model.time`, with no memory of the steps before."""
        self.api.CVodeReInit(self.model.solver, self.model.time, self.model.vector)
        self.model.fresh = 1

    def integrate(self, target: float, limit: float, final: bool) -> int:
        """To `target`, or to an event before it. The solver's own steps may reach to `limit`."""
        if not self._compiled:
            return self._integrate(target, limit, final)
        outcome: int = self._compiled.integrate(byref(self.model), target, limit, final)
        return outcome

    def _refuses(self, call: int, *arguments: Any) -> bool:
        model = self.model
        if model.status == FATAL:
            return True
        status: int = self._calls[call](self.instance, *arguments)
        if status > WARNING and (not model.status or status == FATAL):
            model.status, model.call = status, call
        return status > WARNING

    def _unplaced(self, time: float, vector: int) -> bool:
        count = c_size_t(self.model.states)
        if self._refuses(_SET_TIME, c_double(time)):
            return True
        return bool(count) and self._refuses(
            _SET_STATES, self.api.N_VGetArrayPointer(vector), count
        )

    def _rates(self, time: float, vector: int, result: int, _: object) -> int:
        """1 asks for a shorter step, which may stay where the model is valid."""
        rates, count = self.api.N_VGetArrayPointer(result), self.model.states
        rates[0] = 0.0
        if count and (
            self._unplaced(time, vector) or self._refuses(_RATES, rates, c_size_t(count))
        ):
            return -1 if self.model.status == FATAL else 1
        return not all(map(math.isfinite, rates[:count]))

    def _roots(self, time: float, vector: int, result: int, _: object) -> int:
        values, count = ctypes.cast(result, POINTER(c_double)), self.model.indicators
        if self._unplaced(time, vector) or self._refuses(_INDICATORS, values, c_size_t(count)):
            return -1
        for i in range(count):
            values[i] = values[i] or -1e-100  # for FMI, zero lies on the negative side
        return 0

    def _integrate(self, target: float, limit: float, final: bool) -> int:
        """A step at a time, since the FMU is to hear of each."""
        api, model = self.api, self.model
        time, step, event, ends = c_double(), c_double(), c_int(), c_int()
        api.CVodeSetStopTime(model.solver, limit)
        while model.time < target:
            goal, task = target, _ONE_STEP if model.fresh else _NORMAL
            if not model.fresh:
                api.CVodeGetCurrentTime(model.solver, byref(time))
                api.CVodeGetCurrentStep(model.solver, byref(step))
                goal = min(target, time.value + max(step.value, 1e-12 * abs(time.value)))
            flag: int = api.CVode(model.solver, goal, model.vector, byref(time), task)
            if flag < 0:
                return REFUSED if model.status else flag
            model.time, model.fresh, model.status = time.value, 0, 0
            if self._unplaced(model.time, model.vector):
                return REFUSED
            if self._calls[_COMPLETED] and self._refuses(
                _COMPLETED, final, byref(event), byref(ends)
            ):
                return REFUSED
            if ends or event or flag == _ROOT_RETURN:
                return TERMINATED if ends else EVENT
        return ARRIVED
