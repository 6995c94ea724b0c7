# Answers the requests of process.py, over a socket that nothing printed can reach.

serve <- function() {
  link <- socketConnection(
    "127.0.0.1", as.integer(Sys.getenv("RUINLAB_R_PORT")),
    blocking = TRUE, open = "r+b", timeout = 1e8
  )
  writeBin(charToRaw(Sys.getenv("RUINLAB_R_TOKEN")), link)
  Sys.unsetenv(c("RUINLAB_R_PORT", "RUINLAB_R_TOKEN"))
  replace_in_base("closeAllConnections", function() {
    while (sink.number()) sink()
    for (number in setdiff(getAllConnections(), c(0:2, link))) close(getConnection(number))
  })
  options(device = function(...) grDevices::pdf(NULL)) # or a plot would leave Rplots.pdf
  watch()
  while (length(size <- readBin(link, "double"))) {
    reply <- answer(unserialize(readBin(link, "raw", size)))
    reply <- serialize(reply, NULL, xdr = FALSE, version = 2L)
    writeBin(c(writeBin(as.double(length(reply)), raw()), reply), link)
  }
  setwd(R.home()) # R's clean-up complains if the working directory has been removed
}

# The value, the error, the warnings and the files that were opened.
answer <- function(request) {
  force(request) # a broken exchange must end R, and not pass for an error of the call
  seen$files <- seen$warnings <- seen$calls <- NULL
  seen$statement <- 0L
  failure <- NULL
  value <- tryCatch(
    withCallingHandlers(
      dispatch(request),
      warning = note_warning,
      error = function(error) seen$calls <- sys.calls()
    ),
    error = function(error) {
      failure <<- described_error(error)
      NULL
    }
  )
  list(value, failure, seen$warnings, seen$files)
}

# Not by do.call, or the traceback that R prints as it crashes would quote the whole request.
dispatch <- function(request) {
  switch(request[[1L]],
    call_function = call_function(request[[2L]], request[[3L]], request[[4L]]),
    call_simulator = call_simulator(request[[2L]], request[[3L]], request[[4L]]),
    load_file = load_file(request[[2L]], request[[3L]]),
    read_sourced = read_sourced(request[[2L]]),
    load_packages = load_packages(request[[2L]])
  )
}

note_warning <- function(warning) {
  if (getOption("warn") < 2L) {
    if (getOption("warn") >= 0L) seen$warnings <- c(seen$warnings, text_of(warning))
    tryInvokeRestart("muffleWarning")
  }
}

text_of <- function(condition) enc2utf8(paste(conditionMessage(condition), collapse = " "))

# Its message, the package that is missing if that is the cause, the line of the statement that was
# being loaded, and the calls that led to it.
described_error <- function(error) {
  is_entry <- vapply(seen$calls, function(call) called(call) == "run_users", NA)
  calls <- seen$calls[seq_along(seen$calls) > match(TRUE, is_entry, 0L) + 2L]
  calls <- Filter(function(call) called(call) != ".handleSimpleError", calls[-length(calls)])
  package <- if (inherits(error, "packageNotFoundError")) error$package[[1L]] else ""
  lines <- vapply(utils::head(calls, 20L), described_call, "")
  list(text_of(error), package, seen$line, enc2utf8(bare(lines)))
}

described_call <- function(call) {
  text <- strtrim(deparse(call, nlines = 1L, width.cutoff = 100L), 100L)
  place <- attr(call, "srcref")
  if (is.null(place)) return(text)
  sprintf("%s, line %d: %s", basename(attr(place, "srcfile")$filename), place[[1L]], text)
}

run_users <- function(code, environment) eval(code, environment)

# Runs the user's file. Returns its statements with their first lines, and its functions.
load_file <- function(name, text) {
  lines <- strsplit(text, "\n", fixed = TRUE)[[1L]]
  code <- parse(text = lines, srcfile = srcfilecopy(name, lines), encoding = "UTF-8")
  firsts <- vapply(attr(code, "srcref"), function(place) place[[1L]], 0L)
  set.seed(1L) # what the file draws as it loads must be the same in every process
  for (index in seq_along(code)) {
    seen$statement <- index
    seen$line <- firsts[[index]]
    run_users(code[[index]], globalenv())
  }
  seen$line <- NULL
  list(statements_of(code), firsts, described_functions())
}

read_sourced <- function(path) statements_of(parse(path, keep.source = FALSE))

# Loads packages now, so that no call's time includes that. Returns those that are missing, and the
# versions of R and of all the packages that are loaded.
load_packages <- function(packages) {
  packages <- as.character(packages)
  missing <- packages[!vapply(packages, requireNamespace, NA, quietly = TRUE)]
  loaded <- sort(loadedNamespaces())
  loaded <- loaded[vapply(loaded, is_added_package, NA)]
  versions <- vapply(loaded, function(name) getNamespaceVersion(name)[[1L]], "")
  list(missing, as.character(getRversion()), loaded, bare(versions))
}

is_added_package <- function(name) {
  name != "base" && !identical(utils::packageDescription(name, fields = "Priority"), "base")
}

call_function <- function(name, arguments, state) {
  # The code of Mersenne-Twister with R's default ways to draw normals and samples, and a position
  # that has it renew its words.
  assign(".Random.seed", c(10403L, 624L, state), globalenv())
  # Arguments go by their names, or messages and fitted models would quote whole columns.
  call <- list(as.name(name))
  frame <- new.env(hash = FALSE, parent = globalenv())
  for (key in names(arguments)) {
    call[[key]] <- as.name(key)
    frame[[key]] <- imported(arguments[[key]])
  }
  exported_result(run_users(as.call(call), frame))
}

# As call_function, but stops if the function's own seed leaves nothing to chance.
call_simulator <- function(name, arguments, state) {
  seen$seeded <- FALSE
  result <- call_function(name, arguments, state)
  if (seen$seeded) {
    end <- globalenv()$.Random.seed
    suppressWarnings(call_function(name, arguments, rev(state)))
    if (identical(end, globalenv()$.Random.seed)) {
      stop("set.seed gives every replication the same random numbers. Remove it from ", name, ".")
    }
  }
  result
}
