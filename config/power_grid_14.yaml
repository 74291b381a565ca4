# DC state estimation on the IEEE 14-bus test system (American Electric Power; reactances, taps
# and loads as in PYPOWER's case14), per unit on 100 MVA.
#
# The unknowns are the voltage angles in radians, with bus 1 at zero. Each bus is an agent that
# talks along its lines. It meters its own injection and the flow (theta_from - theta_to) / (x tap)
# of each line that starts there, and all its meters see two slow power oscillations.
unknowns: [theta2, theta3, theta4, theta5, theta6, theta7, theta8, theta9, theta10, theta11, theta12, theta13, theta14]
agents:
  bus1:
    rows:
      - [-16.9004563123, 0, 0, -4.48350071736, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # injection
      - [-16.9004563123, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # to bus 2
      - [0, 0, 0, -4.48350071736, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # to bus 5
    listens_to: [bus2, bus5]
    emulate:
      value: [2.19, 1.47838595559, 0.711614044411]
      tones: [{amplitude: 0.1, hz: 0.32, phase: 1}, {amplitude: 0.05, hz: 1.07}]
  bus2:
    rows:
      - [33.3743257665, -5.0512703945, -5.67150635209, -5.75109270761, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # injection
      - [5.0512703945, -5.0512703945, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # to bus 3
      - [5.67150635209, 0, -5.67150635209, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # to bus 4
      - [5.75109270761, 0, 0, -5.75109270761, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # to bus 5
    listens_to: [bus1, bus3, bus4, bus5]
    emulate:
      value: [0.183, 0.700146359583, 0.551518527032, 0.409721068974]
      tones: [{amplitude: 0.1, hz: 0.34, phase: 2}, {amplitude: 0.05, hz: 1.14}]
  bus3:
    rows:
      - [-5.0512703945, 10.8981978341, -5.84692743963, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # injection
      - [0, 5.84692743963, -5.84692743963, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # to bus 4
    listens_to: [bus2, bus4]
    emulate:
      value: [-0.942, -0.241853640417]
      tones: [{amplitude: 0.1, hz: 0.36, phase: 3}, {amplitude: 0.05, hz: 1.21}]
  bus4:
    rows:
      - [-5.67150635209, -5.84692743963, 42.0107744354, -23.7473284256, 0, -4.88951266032, 0, -1.85549955782, 0, 0, 0, 0, 0]  # injection
      - [0, 0, 23.7473284256, -23.7473284256, 0, 0, 0, 0, 0, 0, 0, 0, 0]  # to bus 5
      - [0, 0, 4.88951266032, 0, 0, -4.88951266032, 0, 0, 0, 0, 0, 0, 0]  # to bus 7
      - [0, 0, 1.85549955782, 0, 0, 0, 0, -1.85549955782, 0, 0, 0, 0, 0]  # to bus 9
    listens_to: [bus2, bus3, bus5, bus7, bus9]
    emulate:
      value: [-0.478, -0.617464906508, 0.283611527878, 0.165518265245]
      tones: [{amplitude: 0.1, hz: 0.38, phase: 4}, {amplitude: 0.05, hz: 1.28}]
  bus5:
    rows:
      - [-5.75109270761, 0, -23.7473284256, 38.2393671858, -4.25744533525, 0, 0, 0, 0, 0, 0, 0, 0]  # injection
      - [0, 0, 0, 4.25744533525, -4.25744533525, 0, 0, 0, 0, 0, 0, 0, 0]  # to bus 6
    listens_to: [bus1, bus2, bus4, bus6]
    emulate:
      value: [-0.076, 0.427870206877]
      tones: [{amplitude: 0.1, hz: 0.40, phase: 5}, {amplitude: 0.05, hz: 1.35}]
  bus6:
    rows:
      - [0, 0, 0, -4.25744533525, 20.8706132188, 0, 0, 0, 0, -5.02765208648, -3.90915132325, -7.67636447379, 0]  # injection
      - [0, 0, 0, 0, 5.02765208648, 0, 0, 0, 0, -5.02765208648, 0, 0, 0]  # to bus 11
      - [0, 0, 0, 0, 3.90915132325, 0, 0, 0, 0, 0, -3.90915132325, 0, 0]  # to bus 12
      - [0, 0, 0, 0, 7.67636447379, 0, 0, 0, 0, 0, 0, -7.67636447379, 0]  # to bus 13
    listens_to: [bus5, bus11, bus12, bus13]
    emulate:
      value: [-0.112, 0.067283458045, 0.076073581423, 0.17251316741]
      tones: [{amplitude: 0.1, hz: 0.42, phase: 6}, {amplitude: 0.05, hz: 1.42}]
  bus7:
    rows:
      - [0, 0, -4.88951266032, 0, 0, 19.6565752268, -5.67697984672, -9.09008271975, 0, 0, 0, 0, 0]  # injection
      - [0, 0, 0, 0, 0, 5.67697984672, -5.67697984672, 0, 0, 0, 0, 0, 0]  # to bus 8
      - [0, 0, 0, 0, 0, 9.09008271975, 0, -9.09008271975, 0, 0, 0, 0, 0]  # to bus 9
    listens_to: [bus4, bus8, bus9]
    emulate:
      value: [0, 0, 0.283611527878]
      tones: [{amplitude: 0.1, hz: 0.44, phase: 7}, {amplitude: 0.05, hz: 1.49}]
  bus8:
    rows:
      - [0, 0, 0, 0, 0, -5.67697984672, 5.67697984672, 0, 0, 0, 0, 0, 0]  # injection
    listens_to: [bus7]
    emulate:
      value: [0]
      tones: [{amplitude: 0.1, hz: 0.46, phase: 8}, {amplitude: 0.05, hz: 1.56}]
  bus9:
    rows:
      - [0, 0, -1.85549955782, 0, 0, -9.09008271975, 0, 26.4784002138, -11.8343195266, 0, 0, 0, -3.69849840965]  # injection
      - [0, 0, 0, 0, 0, 0, 0, 11.8343195266, -11.8343195266, 0, 0, 0, 0]  # to bus 10
      - [0, 0, 0, 0, 0, 0, 0, 3.69849840965, 0, 0, 0, 0, -3.69849840965]  # to bus 14
    listens_to: [bus4, bus7, bus10, bus14]
    emulate:
      value: [-0.295, 0.057716541955, 0.096413251167]
      tones: [{amplitude: 0.1, hz: 0.48, phase: 9}, {amplitude: 0.05, hz: 1.63}]
  bus10:
    rows:
      - [0, 0, 0, 0, 0, 0, 0, -11.8343195266, 17.0407546805, -5.20643515385, 0, 0, 0]  # injection
      - [0, 0, 0, 0, 0, 0, 0, 0, 5.20643515385, -5.20643515385, 0, 0, 0]  # to bus 11
    listens_to: [bus9, bus11]
    emulate:
      value: [-0.09, -0.032283458045]
      tones: [{amplitude: 0.1, hz: 0.50, phase: 10}, {amplitude: 0.05, hz: 1.70}]
  bus11:
    rows:
      - [0, 0, 0, 0, -5.02765208648, 0, 0, 0, -5.20643515385, 10.2340872403, 0, 0, 0]  # injection
    listens_to: [bus6, bus10]
    emulate:
      value: [-0.035]
      tones: [{amplitude: 0.1, hz: 0.52, phase: 11}, {amplitude: 0.05, hz: 1.77}]
  bus12:
    rows:
      - [0, 0, 0, 0, -3.90915132325, 0, 0, 0, 0, 0, 8.91215312433, -5.00300180108, 0]  # injection
      - [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 5.00300180108, -5.00300180108, 0]  # to bus 13
    listens_to: [bus6, bus13]
    emulate:
      value: [-0.061, 0.015073581423]
      tones: [{amplitude: 0.1, hz: 0.54, phase: 12}, {amplitude: 0.05, hz: 1.84}]
  bus13:
    rows:
      - [0, 0, 0, 0, -7.67636447379, 0, 0, 0, 0, 0, -5.00300180108, 15.5527643554, -2.87339808057]  # injection
      - [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2.87339808057, -2.87339808057]  # to bus 14
    listens_to: [bus6, bus12, bus14]
    emulate:
      value: [-0.135, 0.052586748833]
      tones: [{amplitude: 0.1, hz: 0.56, phase: 13}, {amplitude: 0.05, hz: 1.91}]
  bus14:
    rows:
      - [0, 0, 0, 0, 0, 0, 0, -3.69849840965, 0, 0, 0, -2.87339808057, 6.57189649022]  # injection
    listens_to: [bus9, bus13]
    emulate:
      value: [-0.149]
      tones: [{amplitude: 0.1, hz: 0.58, phase: 14}, {amplitude: 0.05, hz: 1.98}]
