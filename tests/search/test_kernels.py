"""Every compiled path against the plain likelihood."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from combdash.data.detectors import DETECTORS
from combdash.search.comb.engines.proposal import ScanProposal
from combdash.search.comb.likelihood.layout import COLUMNS
from combdash.search.comb.likelihood.plain import ln_likelihood, optimal_snr
from combdash.search.comb.likelihood.problem import Problem
from combdash.search.comb.scan.layers import QUICK, THOROUGH, scan
from combdash.search.comb.scan.layers_kernel import tabulate, tabulate_per_tooth
from combdash.search.comb.scan.nodes import ScanNodes
from combdash.search.common.comb import PARAMETERS, Comb, CombForm
from combdash.search.common.priors import Range
from tests import spectra
from tests.reference import CASES, load_case

FORMS = st.builds(
    CombForm,
    st.sampled_from(["triangle", "lorentzian"]),
    st.sampled_from(["per-bin", "per-tooth"]),
    st.booleans(),
    st.sampled_from([0.0, 120.0]),
)


@pytest.mark.parametrize("name", CASES)
def test_reference_points(shared, name):
    spectrum, priors, case = load_case(shared, name)
    problem = Problem(spectrum, priors, CombForm())
    for point in case["points"]:
        expected = pytest.approx(point.pop("ln_likelihood"), rel=1e-6, abs=1e-6)
        comb = Comb(width=case["width"], time_lag=case["time_lag"], **point)
        in_cube = problem.points({key: np.array([value]) for key, value in point.items()})
        assert ln_likelihood(spectrum, comb, CombForm()) == expected
        if comb.f_max >= priors.f_max.low:  # one point lies outside its case's prior
            assert problem.evaluate(in_cube)[0][0] == expected
        assert problem.ln_likelihood([getattr(comb, key) for key in PARAMETERS]) == expected


@settings(max_examples=150)
@given(
    form=st.just(CombForm()) | FORMS,
    seed=st.integers(0, 1000),
    count=st.integers(1, 5),
    line=st.sampled_from([0, 30, 3000]),
    tallest=st.sampled_from([0.5, 5, 500]),
    free_lag=st.booleans(),
)
def test_the_kernel_equals_the_plain_likelihood(form, seed, count, line, tallest, free_lag):
    spectrum = spectra.with_line(spectra.noise(seed, detectors=DETECTORS[:count]), line)
    tabled = count > 2 or (count == 2 and seed % 2)
    priors = spectra.priors(
        amplitude=Range(0, tallest * spectra.LEVEL),
        spacing=Range(1, 12),
        width=Range(0.05, 20, log=True),  # from under one bin to overlapping
        gap=Range(0, 60 if form.gap_centre else 0),
        amplitude_ratio=Range(0.3, 3),
        time_lag=Range(-0.01, 0.01) if free_lag else Range.fixed(spectra.LAG),
        min_teeth=0,
        responses=spectra.responses(count, seed) if tabled else None,
    )
    problem = Problem(spectrum, priors, form)
    points = np.random.default_rng(seed).random((4, COLUMNS))
    for point, ln_l, snr in zip(points, *problem.evaluate(points), strict=True):
        comb = problem.comb(point)
        assert ln_l == pytest.approx(ln_likelihood(spectrum, comb, form), rel=1e-8, abs=1e-8)
        assert snr == pytest.approx(optimal_snr(spectrum, comb, form), rel=1e-9)


def test_an_edge_on_a_bin_includes_it_in_both():
    spectrum = spectra.noise(0, duration=13.2)
    priors = spectra.priors(
        13.2,
        spacing=Range.fixed(5),
        shift=Range.fixed(0),
        f_min=Range.fixed(90),
        f_max=Range.fixed(160),
    )
    form = CombForm()
    problem = Problem(spectrum, priors, form)
    point = np.full(COLUMNS, 0.1)
    comb = problem.comb(point)
    ln_l, _ = problem.evaluate(point[None])
    assert ln_l[0] == pytest.approx(ln_likelihood(spectrum, comb, form))
    without_that_bin = replace(comb, f_min=90.001)
    assert optimal_snr(spectrum, without_that_bin, form) < optimal_snr(spectrum, comb, form)


def test_incoherent_is_the_sum_of_the_detectors():
    spectrum = spectra.noise(0)
    comb = Comb(5.0, 0.3, spectra.LEVEL, 1.4, 60, 180)
    apart = sum(ln_likelihood(spectrum.only(name), comb, CombForm()) for name in spectrum.names)
    assert ln_likelihood(spectrum, comb, CombForm(coherent=False)) == pytest.approx(apart)


@pytest.mark.parametrize("variant", spectra.VARIANTS)
def test_the_proposal_has_the_exact_likelihood_and_the_density_that_it_claims(variant):
    form, changes = spectra.VARIANTS[variant]
    # Faint combs, so that the weights 1/density are even enough to average.
    priors = spectra.priors(amplitude=Range(0, 0.3 * spectra.LEVEL), min_teeth=12, **changes)
    problem = Problem(spectra.noise(2), priors, form)
    proposal = ScanProposal(scan(problem))
    points, ln_l, ln_density = proposal.draw(np.random.default_rng(0), 20_000)
    allowed = np.isfinite(ln_l)
    assert np.allclose(ln_l, problem.evaluate(points)[0], rtol=1e-9, atol=1e-9)
    assert np.allclose(proposal.evaluate(points[allowed]).ln_density, ln_density[allowed])
    volume = np.where(allowed, np.exp(-ln_density), 0.0)
    error = volume.std() / np.sqrt(len(volume))
    assert volume.mean() == pytest.approx(priors.allowed_fraction, abs=4 * error)
    assert volume.std() < 5


@pytest.mark.parametrize("seed", range(3))
def test_the_first_pass_keeps_the_cells_that_the_whole_scan_ranks_highest(seed):
    form, changes = spectra.VARIANTS["later priors"]
    spectrum = spectra.with_comb(spectra.noise(seed, 16), 3 * seed + 3, form, width=0.08)
    priors = replace(spectra.priors(**changes), width=Range(1 / 16, 7, log=True))
    problem = Problem(spectrum, priors, form)
    sifted = scan(problem)[0]
    whole = scan(problem, effort=THOROUGH._replace(most_whole=10**9))[0]
    assert len(sifted.cells) < 0.1 * len(whole.cells)
    _, kept = sifted.find(np.argsort(-whole.ln_evidence)[:30])
    assert kept.mean() >= 0.9


@pytest.mark.parametrize("tooth", ["triangle", "lorentzian"])
@pytest.mark.parametrize("coherent", [True, False])
def test_teeth_that_share_their_sums_equal_those_taken_singly(tooth, coherent):
    form = CombForm(tooth, "per-tooth", coherent, gap_centre=120)
    priors = spectra.priors(gap=Range(0, 30), responses=spectra.responses(2, 0))
    problem = Problem(spectra.with_line(spectra.noise(0), 30), priors, form)
    nodes = ScanNodes(problem, np.full(COLUMNS, 0.5))
    singly, shared = np.zeros((2, nodes.count, 1600))
    tabulate(problem.packed, nodes.points, 0.7, singly)
    tabulate_per_tooth(problem.packed, nodes.points, len(nodes.responses), 0.7, shared)
    assert singly.max() > 10
    np.testing.assert_allclose(shared, singly, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("snr", [12, 30, 100])
def test_a_quick_scan_finds_the_best_cell_of_a_comb_too_loud_for_singles(snr):
    form, changes = spectra.VARIANTS["later priors"]
    spectrum = spectra.with_comb(spectra.noise(0), snr, form, width=0.15)
    problem = Problem(spectrum, spectra.priors(**changes), form)
    sifted = scan(problem, effort=QUICK)[0]
    whole = scan(problem, effort=THOROUGH._replace(most_whole=10**9))[0]
    assert len(sifted.cells) < 0.1 * len(whole.cells)
    assert whole.ln_evidence.argmax() in sifted.cells
