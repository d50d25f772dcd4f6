"""The stored states, with the requests that the daemon has yet to take up."""

from dataclasses import replace

from smartwatchd.history import notes
from smartwatchd.history.store import Store
from smartwatchd.tracking.arrays import ArrayState
from smartwatchd.tracking.requests import Action
from smartwatchd.tracking.state import DriveState
from smartwatchd.tracking.transition import advance


def current_states(store: Store, now: float) -> dict[str, DriveState | None]:
    """None stands for a state that is damaged."""
    with store.snapshot():
        states, requests = store.states(), store.requests()
    for request in requests.values():
        if request.event and (drive := states.get(request.subject)):
            states[request.subject] = advance(drive, request.event, now)
    return states


def current_drives(store: Store, now: float) -> list[DriveState]:
    return [drive for drive in current_states(store, now).values() if drive]


def current_arrays(store: Store) -> dict[str, ArrayState]:
    with store.snapshot():
        arrays, requests = store.notes(notes.ARRAYS), store.requests()
    for request in requests.values():
        if request.action == Action.ACK_ARRAY:
            name = request.subject
            arrays[name] = replace(arrays.get(name, ArrayState()), ack=request.ack)
    return arrays
