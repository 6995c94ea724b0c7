# Notes the files that the user's code opens. Every reader of base R comes through these functions.

seen <- new.env()

# Has a function of base R evaluate `before` first.
precede <- function(name, before) {
  changed <- get(name, baseenv())
  body(changed) <- call("{", before, body(changed))
  replace_in_base(name, changed)
}

replace_in_base <- function(name, value) {
  unlockBinding(name, baseenv())
  assign(name, value, baseenv())
  lockBinding(name, baseenv())
}

watch <- function() {
  for (name in c("file", "gzfile", "bzfile", "xzfile")) {
    precede(name, bquote(.(note_file)(description, open)))
  }
  precede("unz", bquote(.(note_file)(sub(":[^:]*$", "", description), "r")))
  precede("dyn.load", bquote(.(note_file)(x, "r")))
  for (name in c("source", "sys.source")) precede(name, bquote(.(note_file)(file, "source")))
  precede("set.seed", bquote(assign("seeded", TRUE, .(seen))))
}

note_file <- function(path, mode) {
  if (!is.character(path) || length(path) != 1L || is.na(path)) return()
  if (path %in% c("", "stdin", "clipboard") || grepl("://", path, fixed = TRUE)) return()
  path <- path.expand(path)
  own <- c(R.home(), .libPaths(), tempdir())
  if (!any(startsWith(chartr("\\", "/", path), paste0(chartr("\\", "/", own), "/")))) {
    opened <- list(enc2utf8(bare(c(getwd(), path, mode[[1L]]))), seen$statement)
    seen$files <- c(seen$files, list(opened))
  }
}
