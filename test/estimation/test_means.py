"""A fast sensor is averaged before it is filtered, and nobody can tell from its answers."""

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.rejection.spectral.estimator import Estimator
from dlsq_ros.estimation.sensing.means import BlockMeans

from harness.campaign import is_wrong
from harness.networks import played, scalar


@pytest.mark.parametrize(("rate", "size"), [(80, 1), (150, 1), (199, 2), (250, 2), (1000, 10)])
def test_the_means_are_evenly_spaced_and_a_hundred_a_second_or_more(rate, size):
    means, times = BlockMeans(tick=0.02), 1.7e9 + np.arange(400) / rate
    found = np.array([one for time in times if (one := means.add(time, time - 1.7e9))])[30:]
    assert means.size == size
    np.testing.assert_allclose(np.diff(found[:, 0]), size / rate, atol=1e-6)
    np.testing.assert_allclose(found[:, 1], found[:, 0] - 1.7e9, atol=1e-6)


def test_no_mean_spans_a_gap():
    means, times = BlockMeans(tick=0.01), np.r_[0:0.1035:0.001, 5:5.1:0.001]
    found = [one[1] for time in times if (one := means.add(time, float(time > 1)))]
    assert set(found) == {0, 1}


def test_tones_above_the_rate_of_the_means_keep_their_frequency_and_size(tmp_path, monkeypatch):
    times, updates, update = np.arange(5000) / 1000, [], Estimator.update
    monkeypatch.setattr(Estimator, "update", lambda *given: updates.append(update(*given)))
    tones = {3: 1.0, 73: 2.0, 231: 1.5}
    values = 4 + sum(size * np.sin(2 * np.pi * hz * times) for hz, size in tones.items())
    values = np.random.default_rng(0).normal(values, 0.05)
    scenario = scalar(played(tmp_path, times, values), rejection={"window": 3})
    outcome = simulate(load_scenario(scenario), trace=True)
    report = outcome.agents["a"]
    found = [(one.omega / (2 * np.pi), one.amplitude) for one in report.channels[0].tones]
    np.testing.assert_allclose(found, list(tones.items()), rtol=0.03)
    assert not is_wrong(outcome.trace, 4, 0).any()
    assert report.std_error[0] < 3 * 0.05 / np.sqrt(3000)
    assert len(updates) < len(times) / 4
