# Finding and running the command-line program.

dk_stop <- function(message, class) {
  stop(errorCondition(message, class = c(class, "deltakit_error")))
}

find_command <- function() {
  named <- getOption("deltakit.command", Sys.getenv("DELTAKIT_COMMAND"))
  choices <- if (nzchar(named)) c(Sys.which(named), named) else c(
    Sys.which("deltakit"),
    file.path(Sys.getenv(c("HOME", "USERPROFILE")), ".local", "bin", c("deltakit", "deltakit.exe"))
  )
  found <- choices[nzchar(choices) & file.exists(choices) & !dir.exists(choices)]
  if (length(found) == 0) {
    dk_stop(paste(
      "The deltakit program was not found. In a terminal, in the deltakit checkout, run",
      "`python run.py demo`; it prints where the program is. Then set",
      "options(deltakit.command = \"that path\"), or put its folder on the PATH."
    ), "deltakit_not_found")
  }
  unname(found[1])
}

# Runs a command in `folder` and returns what it printed as JSON. A verdict of invalid data or a
# mismatch is a result; only a run with nothing to print is an error.
run_command <- function(arguments, folder) {
  done <- processx::run(
    find_command(), c(arguments, "--json"),
    wd = folder, error_on_status = FALSE, encoding = "UTF-8",
    env = c("current", PYTHONIOENCODING = "utf-8", R_HOME = R.home(), R_TESTS = "")
  )
  if (!nzchar(trimws(done$stdout))) {
    message <- sub("(?s)^(.*?\n)?Error: ", "", trimws(done$stderr), perl = TRUE)
    message <- gsub("analysis.toml(, line [0-9]+)?: ", "", message)
    dk_stop(message, if (done$status == 1) "deltakit_invalid_data" else "deltakit_cannot_run")
  }
  jsonlite::fromJSON(done$stdout)
}

in_scratch_folder <- function(action) {
  folder <- tempfile("deltakit")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  action(folder)
}

# Columns that hold only nulls come back from JSON as logical.
as_result <- function(table, class, numeric = character(), ...) {
  table[numeric] <- lapply(table[numeric], as.numeric)
  rownames(table) <- NULL
  structure(table, ..., class = c(class, "dk_result", "data.frame"))
}

# A part of a result is a plain data frame: the verdict and the models belong to the whole.
`[.dk_result` <- function(x, ...) plain(x)[...]

plain <- function(x) {
  attributes(x) <- list(names = names(x), row.names = attr(x, "row.names"), class = "data.frame")
  x
}
