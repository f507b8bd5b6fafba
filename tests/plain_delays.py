"""The rules of delays, followed second by second for one train after another."""


def simulate(trips, needed_s, errors_s, shortest_s, min_gap_s):
    """The real calls of trips that all run the whole line one way, in their order.

    A trip is a list of (arrival, departure). ``needed_s`` has each trip's start delay
    and dwells by call, ``errors_s`` its runs' errors, and ``shortest_s`` each run's
    least runtime.
    """
    driven = []
    for number, (due, dwells_s) in enumerate(zip(trips, needed_s, strict=True)):
        real, clock_s = [[None, None] for _ in due], due[0][1]
        for call in range(len(due) - 1):
            planned_s = due[call + 1][0] - due[call][1]
            while True:
                late_s = clock_s - due[call][1]
                runtime_s = max(
                    planned_s - min(late_s, int(planned_s / 20)), shortest_s[call]
                )
                runtime_s = max(runtime_s + errors_s[number][call], shortest_s[call])
                since_s = real[call][0] if call else due[0][1]
                ready = clock_s >= since_s + dwells_s[call]
                clear = True
                if number:
                    gap_s = min(
                        min_gap_s, due[call + 1][0] - trips[number - 1][call + 1][1]
                    )
                    clear = clock_s + runtime_s >= driven[-1][call + 1][1] + gap_s
                    clear = clear and clock_s >= driven[-1][call][1]
                if late_s >= 0 and ready and clear:
                    break
                clock_s += 1
            real[call][1] = clock_s
            clock_s = real[call + 1][0] = clock_s + runtime_s
        real[0][0], real[-1][1] = real[0][1], real[-1][0]
        driven.append(real)
    return driven
