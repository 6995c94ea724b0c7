# What Rscript runs. The user's file has the global environment to itself, so ruinlab's own
# functions live in one that does not see it.
local(envir = new.env(parent = baseenv()), {
  for (part in c("values.R", "statements.R", "watching.R", "serving.R")) {
    sys.source(file.path(Sys.getenv("RUINLAB_R_SCRIPTS"), part), environment())
  }
  serve()
})
