"""A store that a dispatcher, such as a power house, asks for power.

The dispatcher balances its plant with the store's answer. So the load, the request and the answer
must be of one instant, or the difference passes for a surplus or a shortage.
"""

from dataclasses import replace

from windfmu.system.system import Signal, System


def asked_members(system: System, request: Signal) -> list[str]:
    """The members that a dispatcher's request drives."""
    return [link.target.component for link in system.links.values() if link.source == request]


def step_with_stores(system: System) -> None:
    """Lets each store answer within the step, and warns where it cannot.

    Args:
        system: One that has all its links. Its schedule may change to Jacobi.
    """
    for request in system.find("store_request"):
        stores = asked_members(system, request)
        if not stores:
            continue
        schedule = system.schedule
        if not schedule.jacobi:
            system.schedule = replace(schedule, jacobi=True)
            system.notes.append(
                f'The run takes algorithm = "jacobi", so that {request} is answered in time.'
            )
        late = f"{request} is answered late, so the fuel, the surplus and the shed load may be off"
        if not schedule.solve_loops:
            system.warnings.append(f'{late}; set simulation.loops = "solve".')
        names = [request.component, *stores]
        if len({system.members[name].step or schedule.step for name in names}) > 1:
            system.warnings.append(f"{late}; give {' and '.join(names)} the same step.")
