"""The train: its kernels against the plain likelihood, its bank, and its Bayes factor."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from combdash.physics.remnant import Remnant, UncertainRemnant
from combdash.physics.walls import Wall
from combdash.search.averaged import TrainAndComb
from combdash.search.common.comb import Comb, CombForm
from combdash.search.common.options import EngineOptions
from combdash.search.common.priors import MergerPriors, Range
from combdash.search.common.responses import ResponseTable
from combdash.search.train.evidence.choosing_kernel import ScoredCells
from combdash.search.train.evidence.grid import Grid
from combdash.search.train.evidence.layer import Room, TrainLayer
from combdash.search.train.evidence.sampling import search_space
from combdash.search.train.folding import TimeFold
from combdash.search.train.likelihood.packing_kernel import packed_tables
from combdash.search.train.likelihood.plain import Train, ln_likelihood, waveforms
from combdash.search.train.likelihood.profiles import profiles_of
from combdash.search.train.likelihood.tables import tooth_table
from combdash.search.train.method import TrainMethod
from combdash.search.train.templates.bank import USUAL_MISMATCH, bank
from combdash.search.train.templates.covering import Candidates
from combdash.search.train.templates.responses import Case, searched_cases, sharing_scores
from combdash.search.train.templates.shapes import Shape
from combdash.significance.by_spacing import shared_density, shares_by_spacing
from combdash.spectrum.network import Response
from tests import spectra

DURATION, BAND, MASS = 4.0, (50.0, 190.0), 105.0
REMNANT = UncertainRemnant(*(Remnant(MASS * scale, 0.7) for scale in (0.97, 1, 1.03)))
PRIORS = spectra.priors(
    DURATION,
    width=Range(1 / DURATION, 7, log=True),
    f_min=Range(*BAND),
    f_max=Range(*BAND),
    merger=MergerPriors(REMNANT, (1.0, 1.0), 0.0, 0.01),
)
ALONE = TrainMethod(CombForm("lorentzian", "per-tooth"))
AVERAGED = TrainAndComb(ALONE.form)
RESPONSES = (Response(1.0, np.pi, spectra.LAG),)
SEEN = Comb(5.213, 0.37, 0, 1, 70, 170, time_lag=spectra.LAG)
ONSET = 0.25 / 7


@cache
def the_bank():
    return bank(REMNANT, (1.0, 1.0), BAND, 5.5, DURATION)


def table_of(spectrum):
    return tooth_table(spectrum, RESPONSES, spectra.LEVEL, PRIORS.spacing.high, ONSET)


def layer_of(template, spectrum, priors=PRIORS):
    table = table_of(spectrum)
    space = search_space(spectrum, priors)
    grid = Grid(template, space, profiles_of(template, space.origin, BAND, (1.0, 1.0), combs=1))
    return TrainLayer(grid, Case(RESPONSES, 1.0), table, Room([grid], len(table.rates)))


def scores_of(layer, phase_range=np.pi):
    width = layer.grid.cell_width
    return layer.scores(packed_tables(layer.table, phase_range, [width], BAND[1] + 1)[width])


def with_train(spectrum, train, snr):
    h = waveforms(train, spectrum.frequency, DURATION)[0]
    h *= snr / np.sqrt(np.abs(h) ** 2 @ spectrum.weight(RESPONSES))
    return spectra.with_signal(spectrum, h, SEEN)


def echoing(snr, seed=0):
    shape = Shape(REMNANT.median, Wall(0.97), "ringdown", dispersive=True)
    train = Train(shape, 5.213, 0.37, 0.12, (BAND, BAND), RESPONSES, ONSET)
    return with_train(spectra.noise(seed, DURATION), train, snr)


def found(spectrum, method=ALONE, priors=PRIORS, **options):
    return method.search(spectrum, priors, EngineOptions(engine="importance", **options))


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.floats(4, 7), st.floats(0, 1), st.floats(0, 0.999))
def test_the_kernel_equals_the_plain_likelihood(seed, spacing, shift, arrival):
    """To a few per cent, since it rounds frequencies and takes the norm pulse by pulse."""
    noise = spectra.noise(seed, DURATION).crop(BAND[0] - 0.5, BAND[1] + 1)
    template = the_bank()[seed % len(the_bank())]
    layer = layer_of(template, noise)
    anchor = template.centre + shift * spacing
    phases, count = layer.terms(spacing, anchor, 2)[0].shape
    phase, index = seed % phases, int(arrival * count)
    train = layer.train(spacing, anchor, phase, (index + 0.5) / count)
    spectrum = with_train(noise, train, 15)
    exponent = layer_of(template, spectrum).terms(spacing, anchor, 2)[0][phase, index]
    silent = replace(
        spectrum, detectors=tuple(replace(d, strain=0 * d.strain) for d in noise.detectors)
    )
    plain = ln_likelihood(spectrum, train) - ln_likelihood(silent, train)
    # A pulse that the stretch's start cuts in two is partly lost to it, and never overrated.
    cut = min(arrival, 1 - arrival) / spacing < 0.5 / template.bandwidth
    assert (0.8 if cut else 0.94) < np.sqrt(exponent / plain) < 1.06


@pytest.mark.parametrize("number", [0, 5, -1])
def test_the_first_pass_follows_the_second(number):
    template, spectrum = the_bank()[number], echoing(14).crop(BAND[0] - 0.5, BAND[1] + 1)
    layer = layer_of(template, spectrum)
    score = scores_of(layer)
    numbers = np.flatnonzero(score >= 0)
    assert len(numbers) == layer.grid.size
    cells = layer.grid.pieces(numbers, 1)
    assert logsumexp(layer.ln_priors(cells)) == pytest.approx(np.log(template.weight), abs=1e-6)
    assert np.corrcoef(score[numbers], layer.ln_mean_likelihoods(cells))[0, 1] > 0.7


@pytest.mark.parametrize("snr", [12, 100, 30_000])
@pytest.mark.parametrize(("phase", "phase_range"), [(0.25, 1), (-0.25, 1), (0.75, 2)])
def test_a_score_in_short_integers_is_the_plain_likelihood_however_loud(snr, phase, phase_range):
    """Of a train that lies on a point of the first pass. The phases are in half turns."""
    noise = spectra.noise(1, DURATION).crop(BAND[0] - 0.5, BAND[1] + 1)
    untied = replace(PRIORS, merger=replace(PRIORS.merger, peak=None))
    rng = np.random.default_rng(snr)
    for template in rng.choice([one for one in the_bank() if one.shape.wall.is_constant], 4):
        grid = layer_of(template, noise, untied).grid
        row = rng.integers(len(grid.rows.spacings))
        spacing, arrivals = grid.rows.spacings[row], grid.rows.arrivals[row]
        cell = int(spacing / 2 / grid.cell_width)  # whose amplitudes the whole row is given
        anchor = template.centre + (cell + 0.5) * grid.cell_width
        turned = Response(1.0, np.pi * (1 + phase), spectra.LAG)
        arrival = ONSET + (arrivals // 3 + 0.5) / arrivals / spacing
        shift = anchor / spacing % 1
        train = Train(template.shape, spacing, shift, arrival, template.bands, (turned,), ONSET)
        h = waveforms(train, noise.frequency, DURATION)[0]
        h *= snr / np.sqrt(np.abs(h) ** 2 @ noise.weight(RESPONSES))
        spectrum = spectra.with_signal(noise, h, replace(SEEN, phase=turned.phase))
        y, w = spectrum.combined(train.responses)
        plain = abs(np.vdot(h, y)) / np.sqrt(np.abs(h) ** 2 @ w)
        scores = scores_of(layer_of(template, spectrum, untied), np.pi * phase_range)
        score = scores[grid.rows.starts[row] + cell] - np.log(spacing / PRIORS.spacing.low)
        assert np.sqrt(2 * score) == pytest.approx(plain, rel=0.06)


def test_the_bank_is_the_same_from_the_cache_and_without_its_short_cut(monkeypatch, tmp_path):
    arguments = REMNANT, (1.0, 0.5), BAND, 5.5, 2.0
    made = bank(*arguments)
    with monkeypatch.context() as patched:
        patched.setattr(Candidates, "cover", None)
        assert bank(*arguments) == made
    monkeypatch.setenv("COMBDASH_CACHE", str(tmp_path / "another"))
    monkeypatch.setattr(Candidates, "matches_above", lambda self, a, b, _: self.matches(a, b))
    assert bank(*arguments) == made


def test_the_bank_holds_the_prior_and_matches_a_shape_that_is_not_in_it():
    assert sum(one.weight for one in the_bank()) == pytest.approx(1)
    # So loud that the noise does not count.
    result = found(echoing(3000))
    assert 2 * result.best_ln_likelihood / 3000**2 > 1 - USUAL_MISMATCH


@pytest.mark.parametrize("snr", [0, 8])
def test_sampling_the_cells_agrees_with_summing_them_all(snr):
    spectrum = echoing(snr)
    every = found(spectrum, tolerance=1e-4)
    assert found(spectrum, tolerance=1e-4, seed=1).ln_bayes_factor == every.ln_bayes_factor
    runs = [found(spectrum, tolerance=0.1, seed=seed) for seed in range(4)]
    assert runs[0].likelihood_calls < every.likelihood_calls / 3
    for run in runs:
        assert (
            abs(run.ln_bayes_factor - every.ln_bayes_factor) < 0.03 + 3 * run.ln_bayes_factor_error
        )


def test_b_without_data_is_the_priors_mean_of_the_penalty():
    """With d = 0 the stronger comb gives 1 − g, and no cell is worth a look for the weaker."""
    noise = spectra.noise(0, DURATION)
    silent = replace(
        noise, detectors=tuple(replace(d, strain=0 * d.strain) for d in noise.detectors)
    )
    expected = np.log(2 / 402)
    assert found(silent, tolerance=0.003).ln_bayes_factor == pytest.approx(expected, abs=0.05)


def test_reweighting_gives_the_b_of_a_populations_prior():
    """With d = 0 that is the prior's mean of exp(−ρ²/2)."""
    noise = spectra.noise(0, DURATION)
    silent = replace(
        noise, detectors=tuple(replace(d, strain=0 * d.strain) for d in noise.detectors)
    )
    result, snr = found(silent), np.linspace(0, 8, 400)
    expected = np.trapezoid(shared_density(snr, ALONE) * np.exp(-(snr**2) / 2), snr)
    reweighted = np.exp(result.ln_bayes_factor) * sum(shares_by_spacing(ALONE, result))
    assert reweighted == pytest.approx(expected, rel=0.1)


def test_a_faint_train_is_found_where_the_comb_misses_it_and_the_result_says_so():
    spectrum = echoing(9)
    result = found(spectrum, AVERAGED)
    assert result.fit.name == "train"
    assert result.parts["train"] > 3 + max(result.parts["comb"], 0)
    assert result.ln_bayes_factor == pytest.approx(logsumexp([*result.parts.values()], b=0.5))
    assert result.fit.train.spacing == pytest.approx(5.213, abs=0.01)
    assert result.estimates["arrival"].median == pytest.approx(0.12, abs=0.01)
    gains = result.fit.by_tooth(spectrum)[1]
    assert gains.sum() == pytest.approx(result.best_ln_likelihood, rel=0.1)


def test_an_echo_that_no_template_fits_is_carried_by_the_comb():
    result = found(
        spectra.with_comb(spectra.noise(0, DURATION), 40, CombForm("lorentzian")), AVERAGED
    )
    assert result.fit.name == "comb"
    assert result.parts["comb"] > result.parts["train"] + 5
    assert result.best.spacing == pytest.approx(5.213, abs=0.03)


def test_fewer_cases_are_searched_where_the_phase_makes_up_for_the_lag():
    lags = 0.0, 0.0004, 0.0008, 0.009
    cases = tuple((Response(1.0, 0.0, lag),) for lag in lags)
    priors = replace(PRIORS, responses=ResponseTable(cases, (0.2, 0.4, 0.2, 0.2), (1.0, 1.0)))
    searched = sorted((one[0].time_lag, share) for one, share in searched_cases(priors, 2))
    assert np.array(searched) == pytest.approx(np.array([(4e-4, 0.8), (9e-3, 0.2)]), abs=5e-4)
    wider = replace(priors.responses, cases=tuple((Response(1.0, 0.0, 3 * lag),) for lag in lags))
    assert len(searched_cases(replace(priors, responses=wider, phase=Range(3, 3)), 2)) > 2


def test_cases_that_look_alike_share_their_scores_and_b_stays_the_same(monkeypatch):
    lags = spectra.LAG + np.array([0, 0.0006, 0.012])
    shares = 0.5, 0.1, 0.4
    cases = [
        Case((Response(1.0, np.pi, lag),), share) for lag, share in zip(lags, shares, strict=True)
    ]
    groups = [sharing_scores(cases, PRIORS, template) for template in the_bank()]
    assert np.mean([one == [[0, 1], [2]] for one in groups]) > 0.8

    sampling = "combdash.search.train.evidence.sampling"
    monkeypatch.setattr(f"{sampling}.searched_cases", lambda *_: cases)
    shared = found(echoing(9))
    monkeypatch.setattr(f"{sampling}.sharing_scores", lambda *_: [[0], [1], [2]])
    assert shared.ln_bayes_factor == pytest.approx(found(echoing(9)).ln_bayes_factor, abs=0.1)


@given(st.integers(0, 1000), st.floats(20, 3000), st.sampled_from([1, 1e4]))
@settings(max_examples=10)
def test_cells_are_taken_as_often_as_their_chances_say(seed, wanted, loudness):
    rng = np.random.default_rng(seed)
    score = (loudness * rng.gumbel(5, size=4000)).astype(np.float32)
    score[::7] = -1
    counted, sizes = np.zeros(len(score)), []
    scored = ScoredCells(score, np.sum(score >= 0))
    for luck in (np.arange(3000) + 0.5) / 3000:
        numbers, chances = scored.choose(4, wanted, luck)
        np.add.at(counted, numbers // 4, 1 / chances / 3000 / 4)
        sizes.append(len(numbers))
    assert not counted[score < 0].any()
    assert counted[score >= 0].mean() == pytest.approx(1, abs=0.02)
    assert max(sizes) <= wanted / 0.7 + 1


def test_three_detectors_add_up():
    table = spectra.responses(3, 0)
    noise = spectra.noise(1, DURATION, detectors=("H1", "L1", "V1"))
    responses = table.case(0, 1.0, np.pi)
    shape = Shape(REMNANT.median, Wall(1.0), "middle", dispersive=False)
    h = waveforms(Train(shape, 6.1, 0.2, 0.1, (BAND, BAND), responses), noise.frequency, DURATION)[
        0
    ]
    h *= 14 / np.sqrt(np.abs(h) ** 2 @ noise.weight(responses))
    seen = [h, *(h * np.conj(one.alignment(noise.frequency)) for one in responses)]
    detectors = (
        replace(d, strain=d.strain + x) for d, x in zip(noise.detectors, seen, strict=True)
    )
    result = found(
        replace(noise, detectors=tuple(detectors)), priors=replace(PRIORS, responses=table)
    )
    assert result.estimates["snr"].median == pytest.approx(14, abs=3)
    assert result.fit.train.spacing == pytest.approx(6.1, abs=0.01)


def test_the_fold_shows_the_pulse_only_at_its_delay():
    shape = Shape(REMNANT.median, Wall(1.0), "middle", dispersive=False)
    train = Train(shape, 5.213, 0.37, 0.12, (BAND, BAND), RESPONSES)
    fold = TimeFold(with_train(spectra.noise(0, DURATION), train, 15), RESPONSES)
    times, snr = fold.at(replace(SEEN, f_min=50, f_max=150))
    assert snr.max() == pytest.approx(14, abs=3)
    assert times[snr.argmax()] == pytest.approx(0.12, abs=0.003)
    assert fold.at(replace(SEEN, spacing=5.9))[1].max() < 6
