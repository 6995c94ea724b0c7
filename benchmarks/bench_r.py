"""R's SimDesign and HiddenMarkov, where `Rscript` on the path has them."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import ruinlab

from .bench_studies import trivial_seconds
from .commands import further
from .timing import Figure, cpu_seconds, duration

SIMDESIGN = """
library(SimDesign)
generate <- function(condition, fixed_objects) rnorm(condition$n)
analyse <- function(condition, dat, fixed_objects) c(mean = mean(dat))
summarise <- function(condition, results, fixed_objects) c(bias = bias(results, 0))
spent <- system.time(runSimulation(createDesign(n = 100), {count}, generate, analyse, summarise,
                                   verbose = FALSE, progress = FALSE))
cat(spent[["elapsed"]])
"""
HIDDEN_MARKOV = """
library(HiddenMarkov)
model <- mmpp(scan("times.txt", quiet = TRUE), Q = matrix(c(-2, 2, 2, -2), 2, byrow = TRUE),
              delta = c(0.5, 0.5), lambda = c(30, 100))
control <- bwcontrol(maxiter = 2000, tol = 1e-8, prt = FALSE)
spent <- system.time(for (turn in 1:5) fitted <- BaumWelch(model, control))
cat(spent[["elapsed"]] / 5, sort(fitted$lambda))
"""


def numbers_from(script, folder):
    done = subprocess.run(
        ["Rscript", "-"], input=script, cwd=folder, capture_output=True, text=True, check=True
    )
    return [float(word) for word in done.stdout.splitlines()[-1].split()]


def has(package):
    command = ["Rscript", "-e", f"library({package})"]
    found = shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode
    if not found:
        print(f"Skipped: R with {package} is not on the path.")
    return found


def figures():
    with tempfile.TemporaryDirectory() as folder:
        if has("SimDesign"):
            theirs = further(
                lambda n: numbers_from(SIMDESIGN.format(count=n), folder)[0], 1000, 50_000
            )
            ours = trivial_seconds()
            detail = f"{duration(ours)} against {duration(theirs)}, one core each"
            yield Figure(
                "Trivial study, each further replication, times SimDesign",
                theirs / ours,
                12,
                detail,
            )
        if has("HiddenMarkov"):
            time = ruinlab.simulate("mmpp.events", seed=1)["time"]
            np.savetxt(Path(folder, "times.txt"), time)
            theirs, *intensities = numbers_from(HIDDEN_MARKOV, folder)
            np.testing.assert_allclose(
                ruinlab.fit("mmpp.em", time=time).intensity, intensities, 1e-3
            )
            ours = cpu_seconds(lambda: ruinlab.fit("mmpp.em", time=time), at_least=1)
            detail = f"{duration(ours)} with all starts, against {duration(theirs)} for one"
            yield Figure("A whole mmpp.em fit, times HiddenMarkov", theirs / ours, None, detail)
