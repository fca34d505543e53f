"""The events to come, earliest first, in plain Python that also compiles.

Each function takes the number of events, and returns the new number.
"""

from airflow_schedopt.dispatch.layout import State


def push(state: State, events: int, time: float, code: int) -> int:
    place = events
    while place:
        parent = (place - 1) >> 1
        if state.event_time[parent] <= time:
            break
        state.event_time[place] = state.event_time[parent]
        state.event_code[place] = state.event_code[parent]
        place = parent
    state.event_time[place], state.event_code[place] = time, code
    return events + 1


def pop(state: State, events: int) -> int:
    events -= 1
    time, code, place = state.event_time[events], state.event_code[events], 0
    while 2 * place + 1 < events:
        child = 2 * place + 1
        # The last event is still in place, so reading one past the heap is safe.
        child += state.event_time[child + 1] < state.event_time[child]
        if state.event_time[child] >= time:
            break
        state.event_time[place] = state.event_time[child]
        state.event_code[place] = state.event_code[child]
        place = child
    state.event_time[place], state.event_code[place] = time, code
    return events
