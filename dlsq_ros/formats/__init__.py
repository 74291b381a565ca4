"""Private. CSV files, bags and tare files, and numbers into and out of ROS messages.

Start with `read_table` in `table/reader.py`, `Bag` in `bag_reader.py`, or `SensorReader` in
`messages/sensor_reader.py`. None of it needs ROS.
"""
