"""Private. From samples to an answer, with numpy and scipy alone: no ROS, files or clock.

Start with `Agent.tick` in `agent/agent.py`. For the paper alone, read `rejection/gradient.py`, its
identifier, and `solvers/primal_dual/dynamics.py`, its solver.

Each of these imports only from those before it:

    core       samples, readings, health and the wire
    timing     stamps, and clocks that differ or jump
    models     what each kind of measurement predicts from y
    rejection  one row's samples to its level
    sensing    calibration, poses and sick sensors, in front of a rejector
    solvers    levels and neighbours to an answer
    agent      joins those, and keeps the tare
"""
