"""Is real noise louder, to the preset `train`, than the Gaussian samples that it is ranked among?

    python -m tests.benchmarks.real_noise FOLDER

It takes 35 minutes on one core. The searches are kept in FOLDER, and are not repeated.

- Real stretches that share no data go the way of an observation, each with samples of its own.
- So do stretches of simulated files, which would show a fault of the pipeline.
- Those are searched again with a known excess of power, which shows what the test can see.
- Ten events' time slides are ranked among their Gaussian samples.
"""

import pickle
import sys
import tempfile
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

import numpy as np
from gwpy.timeseries import TimeSeries
from scipy import ndimage, signal, special, stats

from combdash.analysis.background.noise import noise_for
from combdash.analysis.planning.plan import Plan
from combdash.analysis.population.combined import depth_range
from combdash.analysis.population.members import members_of
from combdash.analysis.population.one_event import prepare
from combdash.analysis.population.record import LN_B, SHARES, as_rows
from combdash.analysis.preparing.observation import Observation, observe
from combdash.data.readers.files import inspect_file
from combdash.progress import SILENT
from combdash.settings.model import Settings, Snapshot
from combdash.significance.by_spacing import bin_priors, shares_by_spacing
from combdash.significance.combining import depth_grid, ln_bs_of_draws, ln_evidence_by_depth
from combdash.spectrum.stretches import MIN_PADDING
from tests.benchmarks.population import REAL
from tests.conftest import CATALOG, SHARED
from tests.real import every_event, files_of, mergers

DURATION = 5.0  # seconds: the least for which a stretch measures its own noise, as an event's does
SEARCH = {  # every stretch is searched for a remnant like GW150914's, from 50 to 299 Hz
    "preset": "train",
    "noise": "gaussian",
    "duration": DURATION,
    "tolerance": 0.15,
    "mass": 68.8,
    "spin": 0.69,
    "time_lag": 6.9,
}
SAMPLES = 3  # for each stretch. With endless ones, a shift's error would be only 13% less
EARLIEST = 13.0  # seconds into a file, so that the reference resolves lines, as an event's does
BEFORE_MERGER = 2.0  # seconds that are left out, for the chirp
AFTER_MERGER = 1.0  # seconds, for the ringdown and the first echoes
BLANKED = 1126259499.6, 1126259500.5  # GPS: GW150914's long file has a hole in L1
FLOOR_BINS = 25  # of 0.25 Hz, over which a control's PSD is smoothed: wider than any line
LINE_HEIGHT = 2.5  # times that floor, which the scatter of a measured PSD seldom reaches
EXCESS = 0.01  # of the noise's power, in the positive control
CONTROL_SEEDS = 500_000_000  # added to a GPS time, so that the control has samples of its own
EVENTS = 10  # in a population
DRAWS = 1999  # populations of noise, that each is ranked among
SLID_STRETCHES = 7  # the fewest that the time slides of any event are made from
SLIDES = SLID_STRETCHES * (SLID_STRETCHES - 1)  # of each event
SLIDES_BACKGROUND = 60  # Gaussian samples of each event with slides


def ligo_files():
    """Each event's merger time and longest LIGO files. GW170817's chirp fills its own."""
    times = mergers(SHARED)
    for name, raw_files in every_event(SHARED).items():
        if name == "GW170817":
            continue
        files = files_of(SHARED, name) or raw_files
        channels = [inspect_file(path)[0] for path in files]
        channels = [channel for channel in channels if channel.detector != "V1"]
        gps = times.get(name) or Plan(Settings(event=name, catalog=[CATALOG]).snapshot()).event.gps
        yield name, gps, channels


def starts_in(channels, merger):
    """The GPS starts of stretches that adjoin, and keep clear of the merger."""
    first = max(channel.start for channel in channels) + EARLIEST
    last = min(channel.start + channel.duration for channel in channels) - MIN_PADDING
    before = np.arange(first, merger - BEFORE_MERGER - DURATION, DURATION)
    after = np.arange(np.ceil(merger + AFTER_MERGER), last - DURATION + 1e-3, DURATION)
    starts = [*before.tolist(), *after.tolist()]
    return [start for start in starts if not BLANKED[0] - DURATION < start < BLANKED[1]]


def simulated_like(strain, rng):
    """Stationary Gaussian noise with some strain's smoothed PSD, and its lines as they stand."""
    rate = strain.sample_rate
    size = len(strain.values)
    values = np.nan_to_num(strain.values)
    frequency, measured = signal.welch(values, rate, nperseg=round(4 * rate), average="median")
    floor = ndimage.median_filter(measured, FLOOR_BINS)
    floor = np.exp(ndimage.gaussian_filter1d(np.log(floor), FLOOR_BINS / 4))
    psd = np.where(measured > LINE_HEIGHT * floor, measured, floor)
    gain = np.sqrt(np.interp(np.fft.rfftfreq(size, 1 / rate), frequency, psd) * rate / 2)
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * gain, size)


def simulated_files(source, folder):
    """Files of simulated noise, with the times and rates of a source of real strain."""
    paths = []
    for detector in source.detectors:
        real = source.read(detector, *source.span(detector))
        rng = np.random.default_rng([int(real.start), *detector.encode()])
        values = simulated_like(real, rng)
        name = f"{detector}:SIMULATED"
        paths.append(Path(folder, f"{detector}_{int(real.start)}.hdf5"))
        TimeSeries(values, t0=real.start, sample_rate=real.sample_rate, name=name).write(paths[-1])
    return paths


def direct_statistics(spectrum, band):
    """Five plain measures of each detector's whitened noise, all near 1 if it is Gaussian."""
    spectrum = spectrum.crop(*band)
    measures = []
    for detector in spectrum.detectors:
        white = detector.keep * detector.strain / np.sqrt(2 * spectrum.variance(detector))
        by_frequency = np.abs(white[detector.keep]) ** 2
        by_time = np.abs(np.fft.ifft(white)) ** 2
        measures.append(
            {
                "mean power": by_frequency.mean(),
                "scatter of bins": scatter(by_frequency, 1),
                "scatter over 2 Hz": scatter(by_frequency, round(2 * DURATION)),
                "scatter over 16 ms": scatter(by_time, round(0.016 * len(white) / DURATION)),
                "scatter over 0.5 s": scatter(by_time, round(0.5 * len(white) / DURATION)),
            }
        )
    return measures


def scatter(powers, count):
    """The variance of the mean of `count` neighbouring powers, over that of Gaussian noise."""
    means = ndimage.uniform_filter1d(powers / powers.mean(), count, mode="wrap")
    return count * means.var()


def by_depth(ln_bs, shares, observation):
    """ln B(η) of some searches, of shape (searches, η), as a population takes it."""
    priors = observation.priors
    return ln_evidence_by_depth(
        np.array(ln_bs),
        np.array(shares),
        bin_priors(priors),
        (priors.spacing.low, priors.spacing.high),
        observation.plan.event.uncertain_remnant.spacing_scales,
        depth_grid(*depth_range(observation.settings)),
    )


def searched(spectrum, observation, priors, options):
    """What is kept of one search."""
    result = observation.method.search(spectrum, priors, options)
    shares = shares_by_spacing(observation.method, result)
    return {
        "ln B": result.ln_bayes_factor,
        **result.parts,
        "by depth": by_depth([result.ln_bayes_factor], [shares], observation)[0],
        "direct": direct_statistics(spectrum, priors.band),
    }


def with_excess(spectrum):
    """The spectrum with more power than its PSDs say."""
    gain = np.sqrt(1 + EXCESS)
    detectors = [replace(data, strain=gain * data.strain) for data in spectrum.detectors]
    return replace(spectrum, detectors=tuple(detectors))


def searches_of(files, start, merger_priors, noise):
    """The search of one stretch, then those of its Gaussian samples, and any positive control."""
    seed = int(start) + (0 if noise == "real" else CONTROL_SEEDS)
    observation = observe(Settings(**SEARCH, strain=files, start=start, seed=seed))
    trials = noise_for(observation, SILENT).trials
    # These tie the first arrival to the stretch's start, as a merger would.
    priors = replace(observation.priors, merger=merger_priors)
    posterior_samples = observation.method.population.posterior_samples
    options = replace(trials.options, posterior_samples=posterior_samples)
    spectra = [observation.spectrum, *map(trials.spectrum, range(SAMPLES))]
    if noise == "simulated":
        spectra.append(with_excess(observation.spectrum))
    return [
        searched(spectrum, observation, priors, replace(options, seed=seed + number))
        for number, spectrum in enumerate(spectra)
    ]


def search_stretches(folder, noise):
    """Every stretch of `real` or `simulated` noise, with its samples."""
    folder = Path(folder, noise)
    folder.mkdir(parents=True, exist_ok=True)
    for name, merger, channels in ligo_files():
        kept = folder / f"{name}.pickle"
        if kept.exists():
            continue
        files = [channel.path for channel in channels]
        event = observe(Settings(**SEARCH, strain=files, event_time=merger))
        with tempfile.TemporaryDirectory() as scratch:
            if noise == "simulated":
                files = simulated_files(event.stretch.source, scratch)
            stretches = {
                start: searches_of(files, start, event.priors.merger, noise)
                for start in starts_in(channels, merger)
            }
        kept.write_bytes(pickle.dumps(stretches))
        print(name, len(stretches), flush=True)


def load(folder, noise):
    """All that was kept of one kind of noise, by event."""
    paths = sorted(Path(folder, noise).glob("*.pickle"))
    return {path.stem: pickle.loads(path.read_bytes()) for path in paths}


def table_of(stretches, measure):
    """One measure of each search, with a row for each stretch."""
    return np.array([[measure(found) for found in stretch] for stretch in stretches])


def over_depths(ln_by_depth):
    """ln B under the population's prior on the SNR, averaged over η: what an event adds."""
    return special.logsumexp(ln_by_depth, axis=-1) - np.log(ln_by_depth.shape[-1])


def in_sigmas(values):
    """Values with their ranks mapped to a normal distribution, so that no outlier rules a mean."""
    ranks = stats.rankdata(values).reshape(values.shape)
    return stats.norm.ppf((ranks - 0.5) / values.size)


def over_samples(values):
    """How far each row's first value lies above the mean of the others."""
    return values[:, 0] - values[:, 1:].mean(axis=1)


def with_error(values, digits=3):
    return f"{np.mean(values):+.{digits}f} ± {stats.sem(values):.{digits}f}"


def uniformity(p_values):
    return (
        f"{len(p_values)} populations of {EVENTS}: mean p {np.mean(p_values):.2f},"
        f" {np.sum(np.less_equal(p_values, 0.1))} at 0.1 or below,"
        f" KS p = {stats.kstest(p_values, 'uniform').pvalue:.2g}"
    )


def report_evidence(stretches):
    tables = {"ln B in a population": over_depths(table_of(stretches, itemgetter("by depth")))}
    tables |= {name: table_of(stretches, itemgetter(name)) for name in ("ln B", "train", "comb")}
    for name, values in tables.items():
        loud = np.sum(values[:, 0] > np.quantile(values[:, 1:], 0.95))
        print(
            f"  {name}: shift {with_error(over_samples(in_sigmas(values)))} σ;"
            f" {loud} are louder than 95% of samples, where {0.05 * len(values):.0f} are due"
        )


def report_direct(stretches):
    by_detector = [
        detector
        for stretch in stretches
        for detector in zip(*(found["direct"] for found in stretch), strict=True)
    ]
    for name in by_detector[0][0]:
        values = table_of(by_detector, itemgetter(name))
        print(f"  {name}, less the samples': {with_error(over_samples(values), 4)}")


def population_p_value(ln_by_depth, rng):
    """The product's p-value for some stretches, from ln B of shape (stretches, searches, η)."""
    ln_bs = ln_bs_of_draws(
        (searches, np.append(0, rng.integers(len(searches), size=DRAWS)))
        for searches in ln_by_depth
    )
    return np.mean(ln_bs >= ln_bs[0])


def report_populations(stretches):
    """Each stretch is in one population, and its neighbours in time are in others."""
    rng = np.random.default_rng(0)
    ln_by_depth = table_of(stretches, itemgetter("by depth"))
    count = len(stretches) // EVENTS
    populations = [ln_by_depth[first::count][:EVENTS] for first in range(count)]
    print(" ", uniformity([population_p_value(members, rng) for members in populations]))
    print(f"  all as one population: p = {population_p_value(ln_by_depth, rng):.2g}")


def report_false_alarms(stretches):
    """What the shift would do to p ≤ 0.01, if a population's ln B were a sum over its events."""
    shifts = over_samples(in_sigmas(over_depths(table_of(stretches, itemgetter("by depth")))))
    bound = shifts.mean() + stats.norm.ppf(0.95) * stats.sem(shifts)
    for name, shift in (("measured", shifts.mean()), ("95% upper bound", bound)):
        rates = stats.norm.sf(stats.norm.isf(0.01) - shift * np.sqrt([10, 33, 200]))
        print(f"  {name}, {shift:.2f} σ: 10, 33 and 200 events have p ≤ 0.01 in {rates.round(3)}")


def report_stretches(title, stretches):
    print(f"{title}: {len(stretches)} stretches")
    report_evidence(stretches)
    report_populations(stretches)
    report_direct(stretches)


def stretches_of(folder, noise):
    return [stretch for event in load(folder, noise).values() for stretch in event.values()]


def search_slides(folder):
    """Ten events' own time slides and Gaussian samples, as a population searches them."""
    folder = Path(folder, "slides")
    folder.mkdir(parents=True, exist_ok=True)
    settings = Snapshot({**REAL, "preset": "train", "tolerance": 0.1, "noise": "gaussian"})
    for member in members_of(settings, SILENT)[0]:
        kept = folder / f"{member.name}.pickle"
        if kept.exists():
            continue
        ready = prepare(member, settings, SILENT)
        observation = ready.observation
        trials = ready.noise.trials
        with_slides = Plan(observation.settings.replace(noise="slides"))
        slid = noise_for(Observation(with_slides, observation.stretch), SILENT).trials
        slid = replace(trials, noise=slid.noise, notching=slid.notching)
        samples = [*map(slid, range(SLIDES)), *map(trials, range(SLIDES_BACKGROUND))]
        rows = as_rows(samples)
        found = {
            "pairs": np.array([sample.stretches for sample in samples[:SLIDES]]),
            "by depth": by_depth(rows[:, LN_B], rows[:, SHARES], observation),
        }
        kept.write_bytes(pickle.dumps(found))
        print(member.name, flush=True)


def likeness_of_slides(sigmas, pairs):
    """The covariance of two slides that share a stretch, less that of two that share none."""
    centred = sigmas - sigmas.mean()
    products = np.outer(centred, centred)
    shared = np.sum(pairs[:, None] == pairs, axis=-1)
    return products[shared == 1].mean() - products[shared == 0].mean()


def ks_p_values_by_chance(likeness, rng):
    """The slides' KS p in many trials of normal scores that have no shift, but are as alike."""
    first, second = np.nonzero(~np.eye(SLID_STRETCHES, dtype=bool))
    for _ in range(DRAWS):
        by_detector = rng.normal(0, np.sqrt(likeness), (2, EVENTS, SLID_STRETCHES))
        slides = rng.normal(0, np.sqrt(1 - 2 * likeness), (EVENTS, SLIDES))
        slides += by_detector[0][:, first] + by_detector[1][:, second]
        samples = rng.standard_normal((EVENTS, SLIDES_BACKGROUND))
        background = stats.norm(samples.mean(axis=1).sum(), np.sqrt(samples.var(axis=1).sum()))
        yield stats.kstest(background.sf(slides.sum(axis=0)), "uniform").pvalue


def report_slides(events):
    """Only the events are independent, so the shift's error comes from their scatter."""
    rng = np.random.default_rng(0)
    shifts = []
    likenesses = []
    for event in events:
        sigmas = in_sigmas(over_depths(event["by depth"]))
        shifts.append(sigmas[:SLIDES].mean() - sigmas[SLIDES:].mean())
        likenesses.append(likeness_of_slides(sigmas[:SLIDES], event["pairs"]))
    backgrounds = range(SLIDES, SLIDES + SLIDES_BACKGROUND)
    p_values = [
        population_p_value([event["by depth"][[slide, *backgrounds]] for event in events], rng)
        for slide in range(SLIDES)
    ]
    print(f"time slides of {len(events)} events: shift {with_error(shifts)} σ")
    print(" ", uniformity(p_values))
    print(f"  slides that share a stretch are correlated by {with_error(likenesses)}")
    by_chance = np.array(list(ks_p_values_by_chance(np.mean(likenesses), rng)))
    as_low = np.mean(by_chance <= stats.kstest(p_values, "uniform").pvalue)
    print(f"  with that and no shift, the KS p is as low in {as_low:.0%} of trials")


def report(folder):
    real = stretches_of(folder, "real")
    report_stretches("real noise", real)
    report_false_alarms(real)
    simulated = stretches_of(folder, "simulated")
    report_stretches("simulated noise", [stretch[:-1] for stretch in simulated])
    louder = [[stretch[-1], *stretch[1:-1]] for stretch in simulated]
    report_stretches(f"simulated noise with {EXCESS:.0%} more power", louder)
    report_slides(list(load(folder, "slides").values()))


def main(folder):
    search_stretches(folder, "real")
    search_stretches(folder, "simulated")
    search_slides(folder)
    report(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
