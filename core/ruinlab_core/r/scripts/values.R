# Takes values apart into vectors without attributes, which is all that serial.py reads.

# A value as values.py expects it: its form, its elements, its dimensions, its names, its levels,
# and the whole of it serialized, where those do not say everything. For a factor, that is one
# without elements. NULL and plain numbers stay as they are.
exported <- function(x) {
  if (is.null(x) || (is.double(x) && is.null(attributes(x)))) {
    x
  } else if (is.factor(x)) {
    list("factor", as.integer(x), NULL, NULL, bare(levels(x)), serialized(unname(x[0L])))
  } else if (is_vector(x)) {
    whole <- if (!all(names(attributes(x)) == "dim")) serialized(x)
    by_name <- length(dim(x)) < 2L && (!is.object(x) || is.table(x))
    list("vector", bare(x), bare(dim(x)), if (by_name) bare(names(x)), NULL, whole)
  } else if (is.data.frame(x) && all(vapply(x, is_plain_column, NA))) {
    exported_table(x, serialized(x))
  } else {
    list("object", class(x)[[1L]], NULL, NULL, NULL, serialized(x))
  }
}

# A table has its row names, if they are text, in the place of levels.
exported_table <- function(x, whole = NULL) {
  rows <- if (is.character(attr(x, "row.names"))) row.names(x)
  list("table", bare(lapply(x, exported)), NULL, bare(names(x)), rows, whole)
}

# What a function returned. Only a list, a data frame or a vector can hold named outputs.
exported_result <- function(x) {
  if (is.list(x) && !is.object(x)) {
    list("list", bare(lapply(x, exported)), NULL, names(x))
  } else if (is.data.frame(x)) {
    exported_table(x)
  } else {
    exported(x)
  }
}

# Python sends what it was given serialized as a raw vector, and a factor's codes beside it.
imported <- function(x) {
  if (is.list(x)) rapply(x, restored, "raw", how = "replace") else if (is.raw(x)) restored(x) else x
}

restored <- function(bytes) {
  x <- unserialize(bytes)
  codes <- attr(bytes, "codes")
  if (is.null(codes)) x else `attributes<-`(codes, attributes(x))
}

is_vector <- function(x) {
  !isS4(x) && !inherits(x, "integer64") &&
    any(typeof(x) == c("double", "integer", "logical", "character"))
}

is_plain_column <- function(x) {
  is.factor(x) || (is_vector(x) && all(names(attributes(x)) == "names"))
}

bare <- function(x) `attributes<-`(x, NULL)

serialized <- function(x) serialize(x, NULL, xdr = FALSE)
