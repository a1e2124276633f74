"""A scenario in its flat, typed form, from which a system is built.

    Scenario -> flatten -> Assembly -> put_on_calendar -> Assembly -> build_system -> System

A `Scenario` is the user's file as it was written. An `Assembly` has no subsystems: each copy of one
has become components with paths of their own, and each wire has been parsed. Nothing is built yet,
so a name in a wire may still stand for nothing. `resolve.build_system` finds that out.
"""
