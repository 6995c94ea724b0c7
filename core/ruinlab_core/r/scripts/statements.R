# Describes code and functions, for statements.py and functions.py.

# For each top-level statement: the name that it defines, whether that is a function, its text
# without comments and layout, the names and strings that it mentions, the packages that it needs
# and those that it asks after, the files that it sources, the generics and classes of which it may
# be a method, and whether it computes names.
statements_of <- function(expressions) lapply(unname(as.list(expressions)), described_statement)

described_statement <- function(statement) {
  found <- new.env()
  text <- spelt_out(statement, found)
  name <- ""
  if (any(called(statement) == c("<-", "="))) {
    target <- statement[[2L]]
    while (is.call(target) && length(target) > 1L) target <- target[[2L]]
    name <- as.character(target)[[1L]]
  }
  is_function <- nzchar(name) && !is.call(statement[[2L]]) && called(statement[[3L]]) == "function"
  if (is_function) found$method_of <- generics_and_classes(name)
  lists <- lapply(c("mentions", "needs", "asks", "sources", "method_of"), function(kind) {
    unique(as.character(found[[kind]]))
  })
  c(list(name, is_function, text), lists, list(isTRUE(found$computes_names)))
}

generics_and_classes <- function(name) {
  dots <- which(strsplit(name, "")[[1L]] == ".")
  unlist(lapply(dots[dots > 1L], function(dot) {
    generic <- substr(name, 1L, dot - 1L)
    if (may_be_generic(generic)) c(generic, substring(name, dot + 1L))
  }))
}

may_be_generic <- function(name) {
  own <- get0(name, globalenv(), mode = "function", inherits = FALSE)
  (!is.null(own) && "UseMethod" %in% all.names(body(own))) ||
    exists(name, parent.env(globalenv()), mode = "function")
}

called <- function(code) {
  if (is.call(code) && is.name(code[[1L]])) as.character(code[[1L]]) else ""
}

# Unlike deparse, this keeps every digit and is the same in every version of R.
spelt_out <- function(code, found) {
  if (is.name(code) || is.character(code)) {
    found$mentions <- c(found$mentions, text <- as.character(code))
    return(paste0(typeof(code), nchar(text, "bytes"), ":", text))
  }
  if (is.atomic(code) || is.null(code)) {
    return(paste0(typeof(code), if (is.double(code)) sprintf("%.17g", code) else format(code)))
  }
  parts <- as.list(code)
  head <- called(code)
  if (head == "{" && length(parts) == 2L) return(spelt_out(parts[[2L]], found))
  if (head == "=") parts[[1L]] <- as.name("<-")
  if (head == "function") parts <- parts[1:3] # the fourth says where it stands in the file
  if (length(parts) > 1L && nzchar(head)) note_call(head, parts, found)
  texts <- vapply(parts, spelt_out, "", found)
  paste0("(", paste0(names(parts), "=", texts, collapse = ","), ")")
}

note_call <- function(head, parts, found) {
  word <- if (is.name(parts[[2L]]) || is.character(parts[[2L]])) as.character(parts[[2L]])
  literal <- if (is.character(parts[[2L]])) word
  package <- if (is.null(parts[["character.only"]])) word else literal
  switch(head,
    `::` = , `:::` = , library = found$needs <- c(found$needs, package),
    loadNamespace = found$needs <- c(found$needs, literal),
    require = found$asks <- c(found$asks, package),
    requireNamespace = found$asks <- c(found$asks, literal),
    source = , sys.source = found$sources <- c(found$sources, literal),
    get = , get0 = , mget = , do.call = , match.fun = , parse = , str2lang = {
      is_function <- isTRUE(nzchar(word)) && exists(word, globalenv(), mode = "function")
      if (is.null(literal) && !is_function) found$computes_names <- TRUE
    }
  )
}

# For each function that the file has defined: its name, its arguments, which of them have a
# default, and the defaults that are constants.
described_functions <- function() {
  functions <- Filter(function(x) typeof(x) == "closure", as.list(globalenv(), all.names = TRUE))
  lapply(as.character(names(functions)), function(name) {
    defaults <- as.list(formals(functions[[name]]))
    defaults <- defaults[names(defaults) != "..."]
    arguments <- as.character(names(defaults))
    defaults <- unname(defaults)
    has_default <- vapply(defaults, function(x) !is.name(x) || nzchar(as.character(x)), NA)
    list(name, arguments, has_default, lapply(defaults, constant))
  })
}

constant <- function(code) {
  if (all(all.names(code) %in% c("c", "(", "+", "-", "*", "/", "^", ":"))) {
    value <- tryCatch(eval(code, baseenv()), error = function(error) NULL)
    if (is_vector(value) && is.null(attributes(value)) && !anyNA(value)) value
  }
}
