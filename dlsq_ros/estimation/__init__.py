"""Private. From samples to an answer, with numpy and scipy alone: no ROS, files or clock.

Start with `Agent.tick` in `agent/agent.py`. For the paper alone, read `paper/`.

Each of these imports only from those before it:

    core        samples, factors, health and the wire
    timing      stamps, and clocks that differ or jump
    models      what each kind of measurement predicts from y
    rejection   one row's samples to its level
    sensing     calibration, poses, strays and sick sensors, in front of a rejector
    inputs      formulas, and the inputs that they need, brought to a sample's stamp
    regression  samples of rows that change to one factor
    items       the samples' solutions to one result for each item
    role        an agent's part in the problem
    estimate    the network's factors to y and its covariance
    samples     the solutions of raw samples, filtered once for the network
    solvers     carry factors and estimates between agents
    paper       the paper's solver and rejectors
    agent       joins those, and keeps the tare
"""
