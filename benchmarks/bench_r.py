"""The cost of a call of an R function, and R's SimDesign and HiddenMarkov where it has them."""

import shutil
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import ruinlab
from ruinlab_core.calling.calls import Call
from ruinlab_core.calling.streams import estimator_stream
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.signatures import estimator_signature

from .commands import study_of
from .replications import each_further
from .timing import Figure, cpu_seconds, duration, in_turns, ratio

SIMDESIGN = """
library(SimDesign)
generate <- function(condition, fixed_objects) rnorm(condition$n)
analyse <- function(condition, dat, fixed_objects) c(mean = mean(dat))
summarise <- function(condition, results, fixed_objects) c(bias = bias(results, 0))
spent <- system.time(runSimulation(createDesign(n = 100), {count}, generate, analyse, summarise,
                                   verbose = FALSE, progress = FALSE))
cat(spent[["user.self"]] + spent[["sys.self"]])
"""
HIDDEN_MARKOV = """
library(HiddenMarkov)
model <- mmpp(scan("times.txt", quiet = TRUE), Q = matrix(c(-2, 2, 2, -2), 2, byrow = TRUE),
              delta = c(0.5, 0.5), lambda = c(30, 100))
control <- bwcontrol(maxiter = 2000, tol = 1e-8, prt = FALSE)
spent <- system.time(for (turn in 1:5) fitted <- BaumWelch(model, control))
cat((spent[["user.self"]] + spent[["sys.self"]]) / 5, sort(fitted$lambda))
"""
BARE_PIPE = """
input <- file("stdin", "rb")
output <- file("/dev/stdout", "wb", raw = TRUE)
while (length(x <- readBin(input, "double", 100))) {
  set.seed(1)
  writeBin(tryCatch(withCallingHandlers(x[[1]], warning = identity), error = identity), output)
  flush(output)
}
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


def call_overhead(folder, calls=1000, rounds=9):
    """A function that does nothing with its 100 numbers, called as a study calls it.

    The baseline is a pipe written by hand, for one function with one column and one output.
    """
    Path(folder, "first.R").write_text("first <- function(x) list(first = x[[1]])")
    Path(folder, "pipe.R").write_text(BARE_PIPE)
    estimator = find_component("estimator", "first.R:first", Path(folder))
    call, x = Call(estimator, estimator_signature(estimator), {}), np.linspace(0, 1, 100)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["Rscript", "pipe.R"], cwd=folder, bufsize=0, **pipes) as pipe:

        def ours():
            call({"x": x}, lambda: estimator_stream(1, 0))

        def by_hand():
            pipe.stdin.write(x.tobytes())
            np.frombuffer(pipe.stdout.read(8)).item()

        by_hand()
        turns = [[each_call(f, calls) for f in (ours, by_hand)] for _ in range(rounds)]
    (wall, cpu), (_, bare) = np.median(turns, axis=0)
    detail = f"CPU time of Python and R; {duration(wall)} by the clock; by hand {duration(bare)}"
    return Figure("A call of an R function on 100 numbers, in ms", cpu * 1e3, detail)


def each_call(function, calls):
    """Its seconds by the clock, and in the CPU time of this process and those below it."""
    children = psutil.Process().children(recursive=True)

    def clocks():
        below = sum(sum(child.cpu_times()[:2]) for child in children)
        return np.array([time.perf_counter(), time.process_time() + below])

    before = clocks()
    for _ in range(calls):
        function()
    return (clocks() - before) / calls


def simdesign(folder, few=1000, many=20_000):
    """The CPU seconds of each further replication."""
    short, long = (numbers_from(SIMDESIGN.format(count=count), folder)[0] for count in (few, many))
    return (long - short) / (many - few)


def figures():
    with tempfile.TemporaryDirectory() as folder:
        if has("base"):
            yield call_overhead(folder)
        if has("SimDesign"):
            measures = partial(simdesign, folder), each_further(study_of("mean", 1), 100_000)
            yield ratio("Mean of 100, times as fast as SimDesign", *in_turns(*measures, rounds=3))
        if has("HiddenMarkov"):
            times = ruinlab.simulate("mmpp.events", seed=1)["time"]
            np.savetxt(Path(folder, "times.txt"), times)
            theirs, *intensities = numbers_from(HIDDEN_MARKOV, folder)
            np.testing.assert_allclose(
                ruinlab.fit("mmpp.em", time=times).intensity, intensities, 1e-3
            )
            ours = cpu_seconds(lambda: ruinlab.fit("mmpp.em", time=times), at_least=1)
            detail = f"{duration(ours)} with all starts, against {duration(theirs)} for one"
            yield Figure("A whole mmpp.em fit, times HiddenMarkov", theirs / ours, detail)
