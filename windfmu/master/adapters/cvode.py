"""Integrates a model between its events, with the CVODE that FMPy ships.

loops/c/exchange.h repeats `_rates`, `_roots`, `_probe_step` and `_integrate`, bit for bit.
"""

import ctypes
import math
from ctypes import CFUNCTYPE, POINTER, byref, c_double, c_int, c_int64, c_size_t, c_void_p
from functools import cache
from types import SimpleNamespace
from typing import Any

from windfmu.errors import InputError
from windfmu.master.failures import DISCARD, WARNING

from .libraries import Library, missing_functions

ARRIVED, EVENT, TERMINATED, REFUSED = range(4)  # or else one of CVODE's flags, which are negative
CALLS = (
    "SetTime",
    "SetContinuousStates",
    "GetDerivatives",
    "GetEventIndicators",
    "CompletedIntegratorStep",
)
_SET_TIME, _SET_STATES, _RATES, _INDICATORS, _COMPLETED = range(5)
_BDF, _NORMAL, _ONE_STEP, _ROOT_RETURN = 2, 1, 2, 2  # CVODE's constants of those names
_ABSOLUTE_SHARE = 0.01  # the absolute tolerance, over the relative one times the nominal value
_GOLDEN_SHARE = 0.6180339887498949  # its multiples spread evenly, and fall in with no period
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
        "CVodeGetDky": (c_int, _P, _D, c_int, _P),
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
    "CVodeGetDky",
)


@cache
def _sundials() -> SimpleNamespace:
    """The functions of `_SIGNATURES`, ready to call."""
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
    """What the integration works on, laid out as Model in loops/c/exchange.h.

    Attributes:
        calls: The addresses of the FMU's functions in `CALLS`.
        sundials: Those of the solver's functions in `_USED_IN_C`.
        instance: The FMU's.
        solver: CVODE's memory.
        vector: CVODE's vector of the states.
        probe: Another such vector, for the states inside a step.
        signs: Room for the event indicators at two times; null if no step is to be probed.
        states: How many states there are.
        indicators: How many event indicators there are.
        time: How far it has got, in s.
        missed: The length in s of a step in which an indicator crossed zero and back, or 0.
        fresh: 1 if the solver has taken no step since it was restarted.
        status: That of an error, or of the first discard that no shorter step has made good, or 0.
        call: That call's place in `CALLS`.
    """

    _fields_ = [
        ("calls", c_void_p * len(CALLS)),
        ("sundials", c_void_p * len(_USED_IN_C)),
        *((name, c_void_p) for name in ("instance", "solver", "vector", "probe", "signs")),
        *((name, c_size_t) for name in ("states", "indicators")),
        *((name, c_double) for name in ("time", "missed")),
        *((name, c_int) for name in ("fresh", "status", "call")),
    ]


class Cvode:
    """The solver of one instance, by backward differentiation formulas.

    Args:
        library: The FMU's binary.
        instance: The instance to integrate.
        tolerance: The relative tolerance.
        longest: The solver's longest step, in s.
        compiled: The library of the compiled loop. Without it, CVODE calls back into Python.

    Attributes:
        names: `CALLS`, as this version of FMI has them.
        states: Where the FMU writes its states, before `restart`.
        nominals: Where it writes their nominal values, before `scale`.
    """

    def __init__(
        self,
        library: Library,
        instance: c_void_p,
        tolerance: float,
        longest: float,
        compiled: ctypes.CDLL | None,
    ) -> None:
        interface = library.interface
        api = self.api = _sundials()
        self._compiled = compiled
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
                raise InputError(library.origin, missing_functions([interface.function(name)]))
        if not interface.needs_completed_step:
            self._calls[_COMPLETED] = None
        model.calls[:] = [ctypes.cast(each, c_void_p).value for each in self._calls]
        model.sundials[:] = [ctypes.cast(getattr(api, n), c_void_p).value for n in _USED_IN_C]
        self._signs = (c_double * (2 * model.indicators))()
        if model.indicators and not interface.ours:  # our FMUs limit the step by time events
            model.signs = ctypes.addressof(self._signs)
        self._create_solver(longest)

    def _create_solver(self, longest: float) -> None:
        api, model, compiled, context = self.api, self.model, self._compiled, c_void_p()
        api.SUNContext_Create(0, byref(context))
        api.SUNContext_ClearErrHandlers(context)
        size = model.states or 1  # a model with none gets one that stands still, for its events
        model.vector = api.N_VNew_Serial(size, context)
        model.probe = api.N_VNew_Serial(size, context)
        self._absolute = api.N_VNew_Serial(size, context)  # the absolute tolerances
        self.states = api.N_VGetArrayPointer(model.vector)
        self.nominals = api.N_VGetArrayPointer(self._absolute)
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
        """Frees the solver's memory."""
        api = self.api
        api.CVodeFree(byref(c_void_p(self.model.solver)))
        api.SUNLinSolFree(self._linear)
        api.SUNMatDestroy(self._matrix)
        api.N_VDestroy(self.model.vector)
        api.N_VDestroy(self.model.probe)
        api.N_VDestroy(self._absolute)
        api.SUNContext_Free(byref(self._context))

    def scale(self) -> None:
        """Turns `nominals` into the absolute tolerances, in place, and gives them to the solver."""
        for i in range(self.model.states or 1):
            nominal = abs(self.nominals[i])
            if not 0 < nominal < math.inf:
                nominal = 1.0
            self.nominals[i] = _ABSOLUTE_SHARE * self.tolerance * nominal
        self.api.CVodeSVtolerances(self.model.solver, self.tolerance, self._absolute)

    def restart(self) -> None:
        """Starts from `states` at `model.time`, with no memory of the steps before."""
        self.api.CVodeReInit(self.model.solver, self.model.time, self.model.vector)
        self.model.fresh = 1

    def integrate(self, target: float, limit: float, final: bool) -> int:
        """Integrates to a time, or to an event before it.

        Args:
            target: The time, in s.
            limit: The time that the solver's own steps may reach.
            final: A promise that the run will not go back.

        Returns:
            ARRIVED, EVENT, TERMINATED or REFUSED, or one of CVODE's negative flags.
        """
        if not self._compiled:
            return self._integrate(target, limit, final)
        outcome: int = self._compiled.integrate(byref(self.model), target, limit, final)
        return outcome

    def _refuses(self, call: int, *arguments: Any) -> bool:
        """Makes one of the `CALLS`, and says whether the FMU refused it.

        Only a discard may be tried again. After an error the instance is lost (FMI 2.0, 2.1.3).
        """
        model = self.model
        if model.status > DISCARD:
            return True
        status: int = self._calls[call](self.instance, *arguments)
        if status > WARNING and (not model.status or status > DISCARD):
            model.status, model.call = status, call
        return status > WARNING

    def _refuses_point(self, time: float, vector: int) -> bool:
        """Gives the FMU a time and its states, and says whether it refused them."""
        count = c_size_t(self.model.states)
        if self._refuses(_SET_TIME, c_double(time)):
            return True
        if not count:
            return False
        return self._refuses(_SET_STATES, self.api.N_VGetArrayPointer(vector), count)

    def _rates(self, time: float, vector: int, result: int, _: object) -> int:
        """Gives CVODE the derivatives. 1 asks for a shorter step, and -1 gives up."""
        rates, count = self.api.N_VGetArrayPointer(result), self.model.states
        rates[0] = 0.0
        if count and (
            self._refuses_point(time, vector) or self._refuses(_RATES, rates, c_size_t(count))
        ):
            return -1 if self.model.status > DISCARD else 1
        return not all(map(math.isfinite, rates[:count]))

    def _roots(self, time: float, vector: int, result: int, _: object) -> int:
        """Gives CVODE the event indicators, whose zero crossings it locates."""
        values, count = ctypes.cast(result, POINTER(c_double)), self.model.indicators
        if self._refuses_point(time, vector) or self._refuses(_INDICATORS, values, c_size_t(count)):
            return -1
        for i in range(count):
            values[i] = values[i] or -1e-100  # for FMI, zero lies on the negative side
        return 0

    def _probe_step(self, before: float) -> None:
        """Sets `model.missed` if an indicator has another sign within the step than at its end.

        CVODE looks only at the ends. This looks at one more time, at another place in each step,
        so that a fast indicator shows within a few steps.

        Args:
            before: When the step began. No event was found in it, and the FMU has not heard of it.
        """
        model, count = self.model, self.model.indicators
        length = model.time - before
        if length <= 0:
            return
        turns = abs(model.time) / length * _GOLDEN_SHARE
        time = before + length * (0.1 + 0.8 * (turns - math.floor(turns)))  # clear of both ends
        if self.api.CVodeGetDky(model.solver, time, 0, model.probe) < 0:  # before its own last step
            return
        inside, at_end = model.signs, model.signs + count * ctypes.sizeof(c_double)
        if self._roots(time, model.probe, inside, None) or self._roots(
            model.time, model.vector, at_end, None
        ):
            if model.status <= DISCARD:  # the integration does not need this point
                model.status = 0
            return
        if any((self._signs[i] > 0) != (self._signs[count + i] > 0) for i in range(count)):
            model.missed = length

    def _integrate(self, target: float, limit: float, final: bool) -> int:
        """Integrates a step at a time, since the FMU is to hear of each."""
        api, model = self.api, self.model
        time, step, event, ends = c_double(), c_double(), c_int(), c_int()
        api.CVodeSetStopTime(model.solver, limit)
        while model.time < target:
            if model.fresh:
                goal, task = target, _ONE_STEP
            else:  # as far as the solver's next step goes, with a floor against rounding
                task = _NORMAL
                api.CVodeGetCurrentTime(model.solver, byref(time))
                api.CVodeGetCurrentStep(model.solver, byref(step))
                goal = min(target, time.value + max(step.value, 1e-12 * abs(time.value)))
            flag: int = api.CVode(model.solver, goal, model.vector, byref(time), task)
            if flag < 0:
                return REFUSED if model.status else flag
            before = model.time
            model.time, model.fresh, model.status = time.value, 0, 0
            if model.signs and not model.missed and flag != _ROOT_RETURN:
                self._probe_step(before)
            if self._refuses_point(model.time, model.vector):
                return REFUSED
            if self._calls[_COMPLETED] and self._refuses(
                _COMPLETED, final, byref(event), byref(ends)
            ):
                return REFUSED
            if ends or event or flag == _ROOT_RETURN:
                return TERMINATED if ends else EVENT
        return ARRIVED
