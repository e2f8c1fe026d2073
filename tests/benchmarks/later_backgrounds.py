"""Our Gaussian backgrounds for the later method, beside the authors' real time slides."""

import numpy as np
import pandas as pd
from scipy import stats

import combdash
from combdash.analysis.papers.studies import STUDIES
from tests.conftest import SHARED
from tests.real import files_of

if __name__ == "__main__":
    for study, theirs in (("later-per-tooth", "new"), ("later-per-bin", "old")):
        changes = {"strain": files_of(SHARED, "GW150914"), "noise": "gaussian", "samples": 40}
        ours = combdash.run_background(STUDIES[study].settings.replace(**changes)).background
        name = f"GW150914_ndata=25_npoint=1000_duration=57_{theirs}likelihood_all.csv"
        slides = pd.read_csv(SHARED / "data/echomase-lvk" / name)["logB"]
        print(f"{study}: ln B {ours.observed:.2f}, {ours.p_text}, interval {ours.interval}")
        for label, values in (("ours", ours.values), ("theirs", slides)):
            print(f"  {label}, 10, 50 and 90%: {np.percentile(values, [10, 50, 90]).round(2)}")
        print(f"  KS p = {stats.ks_2samp(ours.values, slides).pvalue:.2g}")
