# DC state estimation on the IEEE 14-bus test system (American Electric Power; reactances, taps
# and loads as in PYPOWER's case14), per unit on 100 MVA.
#
# The unknowns are the voltage angles in radians, with bus 1 at zero. Each bus is an agent that
# talks along its lines. It meters its own injection and the flow (theta_from - theta_to) / (x tap)
# of each line that starts there, and all its meters see two slow power oscillations.
# A row names the unknowns that it has; the others are 0.
unknowns: [theta2, theta3, theta4, theta5, theta6, theta7, theta8, theta9, theta10, theta11, theta12, theta13, theta14]
agents:
  bus1:
    rows:
      - {theta2: -16.9004563123, theta5: -4.48350071736}  # injection
      - {theta2: -16.9004563123}  # to bus 2
      - {theta5: -4.48350071736}  # to bus 5
    listens_to: [bus2, bus5]
    emulate:
      value: [2.19, 1.47838595559, 0.711614044411]
      tones: [{amplitude: 0.1, hz: 0.32, phase: 1}, {amplitude: 0.05, hz: 1.07}]
  bus2:
    rows:
      - {theta2: 33.3743257665, theta3: -5.0512703945, theta4: -5.67150635209, theta5: -5.75109270761}  # injection
      - {theta2: 5.0512703945, theta3: -5.0512703945}  # to bus 3
      - {theta2: 5.67150635209, theta4: -5.67150635209}  # to bus 4
      - {theta2: 5.75109270761, theta5: -5.75109270761}  # to bus 5
    listens_to: [bus1, bus3, bus4, bus5]
    emulate:
      value: [0.183, 0.700146359583, 0.551518527032, 0.409721068974]
      tones: [{amplitude: 0.1, hz: 0.34, phase: 2}, {amplitude: 0.05, hz: 1.14}]
  bus3:
    rows:
      - {theta2: -5.0512703945, theta3: 10.8981978341, theta4: -5.84692743963}  # injection
      - {theta3: 5.84692743963, theta4: -5.84692743963}  # to bus 4
    listens_to: [bus2, bus4]
    emulate:
      value: [-0.942, -0.241853640417]
      tones: [{amplitude: 0.1, hz: 0.36, phase: 3}, {amplitude: 0.05, hz: 1.21}]
  bus4:
    rows:
      - {theta2: -5.67150635209, theta3: -5.84692743963, theta4: 42.0107744354, theta5: -23.7473284256, theta7: -4.88951266032, theta9: -1.85549955782}  # injection
      - {theta4: 23.7473284256, theta5: -23.7473284256}  # to bus 5
      - {theta4: 4.88951266032, theta7: -4.88951266032}  # to bus 7
      - {theta4: 1.85549955782, theta9: -1.85549955782}  # to bus 9
    listens_to: [bus2, bus3, bus5, bus7, bus9]
    emulate:
      value: [-0.478, -0.617464906508, 0.283611527878, 0.165518265245]
      tones: [{amplitude: 0.1, hz: 0.38, phase: 4}, {amplitude: 0.05, hz: 1.28}]
  bus5:
    rows:
      - {theta2: -5.75109270761, theta4: -23.7473284256, theta5: 38.2393671858, theta6: -4.25744533525}  # injection
      - {theta5: 4.25744533525, theta6: -4.25744533525}  # to bus 6
    listens_to: [bus1, bus2, bus4, bus6]
    emulate:
      value: [-0.076, 0.427870206877]
      tones: [{amplitude: 0.1, hz: 0.40, phase: 5}, {amplitude: 0.05, hz: 1.35}]
  bus6:
    rows:
      - {theta5: -4.25744533525, theta6: 20.8706132188, theta11: -5.02765208648, theta12: -3.90915132325, theta13: -7.67636447379}  # injection
      - {theta6: 5.02765208648, theta11: -5.02765208648}  # to bus 11
      - {theta6: 3.90915132325, theta12: -3.90915132325}  # to bus 12
      - {theta6: 7.67636447379, theta13: -7.67636447379}  # to bus 13
    listens_to: [bus5, bus11, bus12, bus13]
    emulate:
      value: [-0.112, 0.067283458045, 0.076073581423, 0.17251316741]
      tones: [{amplitude: 0.1, hz: 0.42, phase: 6}, {amplitude: 0.05, hz: 1.42}]
  bus7:
    rows:
      - {theta4: -4.88951266032, theta7: 19.6565752268, theta8: -5.67697984672, theta9: -9.09008271975}  # injection
      - {theta7: 5.67697984672, theta8: -5.67697984672}  # to bus 8
      - {theta7: 9.09008271975, theta9: -9.09008271975}  # to bus 9
    listens_to: [bus4, bus8, bus9]
    emulate:
      value: [0, 0, 0.283611527878]
      tones: [{amplitude: 0.1, hz: 0.44, phase: 7}, {amplitude: 0.05, hz: 1.49}]
  bus8:
    rows:
      - {theta7: -5.67697984672, theta8: 5.67697984672}  # injection
    listens_to: [bus7]
    emulate:
      value: [0]
      tones: [{amplitude: 0.1, hz: 0.46, phase: 8}, {amplitude: 0.05, hz: 1.56}]
  bus9:
    rows:
      - {theta4: -1.85549955782, theta7: -9.09008271975, theta9: 26.4784002138, theta10: -11.8343195266, theta14: -3.69849840965}  # injection
      - {theta9: 11.8343195266, theta10: -11.8343195266}  # to bus 10
      - {theta9: 3.69849840965, theta14: -3.69849840965}  # to bus 14
    listens_to: [bus4, bus7, bus10, bus14]
    emulate:
      value: [-0.295, 0.057716541955, 0.096413251167]
      tones: [{amplitude: 0.1, hz: 0.48, phase: 9}, {amplitude: 0.05, hz: 1.63}]
  bus10:
    rows:
      - {theta9: -11.8343195266, theta10: 17.0407546805, theta11: -5.20643515385}  # injection
      - {theta10: 5.20643515385, theta11: -5.20643515385}  # to bus 11
    listens_to: [bus9, bus11]
    emulate:
      value: [-0.09, -0.032283458045]
      tones: [{amplitude: 0.1, hz: 0.50, phase: 10}, {amplitude: 0.05, hz: 1.70}]
  bus11:
    rows:
      - {theta6: -5.02765208648, theta10: -5.20643515385, theta11: 10.2340872403}  # injection
    listens_to: [bus6, bus10]
    emulate:
      value: [-0.035]
      tones: [{amplitude: 0.1, hz: 0.52, phase: 11}, {amplitude: 0.05, hz: 1.77}]
  bus12:
    rows:
      - {theta6: -3.90915132325, theta12: 8.91215312433, theta13: -5.00300180108}  # injection
      - {theta12: 5.00300180108, theta13: -5.00300180108}  # to bus 13
    listens_to: [bus6, bus13]
    emulate:
      value: [-0.061, 0.015073581423]
      tones: [{amplitude: 0.1, hz: 0.54, phase: 12}, {amplitude: 0.05, hz: 1.84}]
  bus13:
    rows:
      - {theta6: -7.67636447379, theta12: -5.00300180108, theta13: 15.5527643554, theta14: -2.87339808057}  # injection
      - {theta13: 2.87339808057, theta14: -2.87339808057}  # to bus 14
    listens_to: [bus6, bus12, bus14]
    emulate:
      value: [-0.135, 0.052586748833]
      tones: [{amplitude: 0.1, hz: 0.56, phase: 13}, {amplitude: 0.05, hz: 1.91}]
  bus14:
    rows:
      - {theta9: -3.69849840965, theta13: -2.87339808057, theta14: 6.57189649022}  # injection
    listens_to: [bus9, bus13]
    emulate:
      value: [-0.149]
      tones: [{amplitude: 0.1, hz: 0.58, phase: 14}, {amplitude: 0.05, hz: 1.98}]
