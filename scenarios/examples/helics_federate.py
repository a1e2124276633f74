"""A wind farm as a HELICS federate. A second federate, the operator, curtails it and meters it.

Both run in this process, on a core that opens no socket. To join a federation of your own, give
`run_farm` a federate with your core type and broker.

It needs HELICS: pip install helics, and then python helics_federate.py
"""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import helics

import windfmu

FARM = Path(__file__).with_name("curtailed_farm.toml")
PERIOD = 600  # s between two exchanges
STOP = 48 * 3600  # s


def power_limit(time: float) -> float:
    """The operator's limit in W (assumed): 3 MW from 22:00 to 6:00, and else 8 MW."""
    hour = time / 3600 % 24
    return 8e6 if 6 <= hour < 22 else 3e6


def run_farm(federate: helics.HelicsValueFederate) -> None:
    """Steps the farm in the federation's time, to the scenario's stop."""
    limit = federate.register_subscription("operator/power_limit", "W")
    energy = federate.register_global_publication("farm/energy", "double", "J")
    # So that a limit which is published at some time acts from that time, and not a period later.
    federate.flag[helics.HELICS_FLAG_WAIT_FOR_CURRENT_TIME_UPDATE] = True
    try:
        with windfmu.Simulator(FARM) as simulator:
            federate.enter_executing_mode()
            while not simulator.finished:
                if limit.is_updated():
                    simulator["farm.power_limit"] = limit.double
                simulator.advance(federate.request_time(simulator.time + PERIOD))
                energy.publish(simulator["farm.terminals_energy"])
    except Exception as error:
        federate.global_error(1, str(error))  # or the others would go on without the farm
        raise
    finally:
        federate.disconnect()


def run_operator(federate: helics.HelicsValueFederate) -> float:
    """Publishes a limit for each period, and returns the farm's last meter reading, in J."""
    limit = federate.register_global_publication("operator/power_limit", "double", "W")
    energy = federate.register_subscription("farm/energy", "J")
    try:
        federate.enter_initializing_mode()
        limit.publish(power_limit(0))  # so that the farm has one when it starts
        federate.enter_executing_mode()
        time = 0.0
        while time < STOP:
            limit.publish(power_limit(time))
            time = federate.request_time(time + PERIOD)
        federate.request_time(STOP + PERIOD)  # the farm goes second, so its readings come late
        return float(energy.double)
    finally:
        federate.disconnect()


def federate_of(name: str, broker: str) -> helics.HelicsValueFederate:
    """A federate on a core of its own, which is granted only multiples of the period."""
    settings = {"name": name, "core_type": "inproc", "broker": broker, "period": PERIOD}
    settings["core_name"] = f"{broker}_{name}"
    return helics.helicsCreateValueFederateFromConfig(json.dumps(settings))


def simulate() -> float:
    """Runs the federation, and returns the energy that the operator metered, in J."""
    name = f"broker_{uuid.uuid4().hex}"  # a name serves only once in a process
    broker = helics.helicsCreateBroker("inproc", name, "--federates=2")
    try:
        farm, operator = federate_of("farm", name), federate_of("operator", name)
        with ThreadPoolExecutor() as threads:  # each waits for the other's time
            metered = threads.submit(run_operator, operator)
            run_farm(farm)
            return metered.result()
    finally:
        broker.disconnect()


if __name__ == "__main__":
    print(f"The operator metered {simulate() / 3.6e9:.3f} MWh.")
