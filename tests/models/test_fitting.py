import numpy as np
import pytest
from helpers import measured_tensors, rotated
from numpy.testing import assert_allclose

import spdlib
from spdlib import LogNormal, RandomTensor, VonMisesFisher, fit


def truth(values, delta=0.12, eta=20, correlation=0.0):
    return RandomTensor(
        rotated(values), None, LogNormal(delta, correlation=correlation), VonMisesFisher(eta)
    )


@pytest.mark.parametrize("values", [[0.54, 1], [0.54, 0.75, 1], [1, 1, 2], [1, 2, 2]])
@pytest.mark.parametrize("eta", [6, 75])
def test_recovers_known_parameters(values, eta):
    model = truth(1e-3 * np.array(values), eta=eta, correlation=0.3)
    fitted = fit(model.sample(4000, rng=0), n_bootstrap=20, rng=0)
    assert isinstance(fitted, RandomTensor)
    assert fitted.orientation_identified
    assert fitted.symmetry == model.symmetry
    assert fitted.delta.value == pytest.approx(0.12, rel=0.04)
    assert fitted.eta.value == pytest.approx(eta, rel=0.08)
    assert fitted.correlation.value == pytest.approx(0.3, abs=0.05)
    assert_allclose(fitted.reference, model.reference, atol=2e-5)
    assert_allclose(
        fitted.sample(4000, 1).mean(axis=0), model.sample(4000, 2).mean(axis=0), atol=3e-5
    )


@pytest.mark.parametrize("values", [[0.54, 1], [0.54, 0.75, 1]])
def test_intervals_cover_at_about_their_rate(values):
    model, hits = truth(values), []
    for seed in range(60):
        f = fit(model.sample(100, seed), n_bootstrap=60, confidence=0.8, rng=seed)
        low, high = f.reference_interval[:, 0, 0]
        hits.append(
            [
                f.delta.low < 0.12 < f.delta.high,
                f.eta.low < 20 < f.eta.high,
                low < model.reference[0, 0] < high,
            ]
        )
    assert_allclose(np.mean(hits, axis=0), 0.8, atol=0.15)  # three standard errors


def test_pure_scaling_and_pure_rotation():
    assert fit(truth([1, 2, 4], delta=0).sample(50, 0), rng=0).delta.high < 1e-10
    assert fit(truth([1, 2, 4], eta=np.inf).sample(50, 0), rng=0).eta.low > 1e12


def test_twist_measures_what_the_model_lacks():
    model = RandomTensor(
        np.diag([1, 2, 4]), None, LogNormal(0.1), spdlib.GaussianRotation([0.1, 0.1, 0.25])
    )
    assert fit(model.sample(2000, 0), n_bootstrap=20, rng=0).twist == pytest.approx(0.25, rel=0.06)


@pytest.mark.parametrize(
    ("values", "delta"), [([1, 1], 0.1), ([1, 1.05], 0.1), ([1, 1.001, 1.002], 0)]
)
def test_says_when_orientation_is_not_identified(values, delta):
    with pytest.warns(UserWarning, match="cannot be identified"):
        fitted = fit(truth(values, delta).sample(300, 0), n_bootstrap=20, rng=0)
    assert (fitted.eta.low, fitted.eta.high) == (0, np.inf)
    assert "not identified" in repr(fitted)


@pytest.mark.parametrize("values", [[1, 3], [1, 2, 4]])
def test_uniform_axes_have_no_mean_direction(values):
    with pytest.warns(UserWarning, match="prefer no direction"):
        fitted = fit(truth(values, eta=0).sample(200, 0), n_bootstrap=20, rng=0)
    assert fitted.delta.value == pytest.approx(0.12, rel=0.15)


def test_rounding_in_a_file_does_not_change_the_class():
    fitted = fit(truth([1, 3, 3]).sample(200, 0).round(4), n_bootstrap=20, rng=0)
    assert (fitted.symmetry, fitted.orientation_identified) == ("plan-isotropic", True)


def test_measured_tensors(data):
    C = measured_tensors(data)
    with pytest.warns(UserWarning, match="cannot be identified"):
        fitted = fit(C, n_bootstrap=40, rng=0)
    sizes, drawn = (np.linalg.slogdet(X)[1] for X in (C, fitted.sample(20_000, 0)))
    assert_allclose([drawn.mean(), drawn.std()], [sizes.mean(), sizes.std()], rtol=0.02)
    assert len(spdlib.plots.fit_diagnostic(C, fitted, rng=0).axes) == 4


def test_too_few_tensors():
    with pytest.raises(ValueError, match="n ≥ 10"):
        fit([np.eye(2)] * 3)
