"""Private. The nodes, what they report, and how they are started.

Start with `AgentNode` in `nodes/agent.py`; only `nodes/` imports rclpy. `status/` lays reports out
for topics and terminals. `plan` in `deployment/plan.py` turns a scenario into processes.
"""
