# Runs the tests on an apt ROS, where the launch files can be tried. This workflow has not been run.
name: colcon
on: [push, pull_request]
jobs:
  test:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
    container: ros:${{ matrix.distro }}
    defaults:
      run: {shell: bash}
    steps:
      - uses: actions/checkout@v4
        with: {path: src/dlsq_ros}
      - run: apt-get update && rosdep update && rosdep install -y --from-paths src --ignore-src
      - run: source /opt/ros/${{ matrix.distro }}/setup.bash && colcon build
      - run: |
          source install/setup.bash
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
