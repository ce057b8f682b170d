\name{dk_index}
\alias{dk_index}
\alias{dk_submodel}
\title{Fit an Abundance Index}
\description{Fits a delta-lognormal, delta-gamma or negative binomial index with the deltakit program.}
\usage{
dk_index(stations, catch = NULL, species = NULL, response = "count",
  presence = NULL, positive = ~year, lengths = NULL, strata = NULL, ..., out = NULL)

dk_submodel(formula, ...)
}
\arguments{
\item{stations}{A data frame with one row for each station. Without \code{catch}, it holds the response too.}
\item{catch, lengths, strata}{Data frames in the deltakit standard.}
\item{species}{One species, or several to be summed.}
\item{response}{The name of the catch column.}
\item{presence, positive}{A formula such as \code{~ year + season + (1 | year:region)}, or a
  \code{dk_submodel}. \code{NULL} means year alone.}
\item{formula}{A formula with no left side.}
\item{...}{For \code{dk_index}, keys of an analysis file's \code{[data]} and \code{[index]} tables, such as
  \code{effort}, \code{years} and \code{variance}, and the lists \code{derive} and \code{stage}.
  For \code{dk_submodel}, keys such as \code{margins}, \code{select} and \code{family}.}
\item{out}{A folder for the report and the other files. By default none is kept.}
}
\details{
The program is looked for in \code{options(deltakit.command)}, then in the environment variable
\env{DELTAKIT_COMMAND}, then on the \env{PATH}.

Errors have class \code{deltakit_error} and one of \code{deltakit_invalid_data},
\code{deltakit_cannot_run} and \code{deltakit_not_found}. Warnings have class \code{deltakit_warning}.
A line number in a message is the row number plus one.
}
\value{
A data frame with one row for each year, with \code{print}, \code{summary} and \code{plot} methods.
\code{attr(x, "results")} holds the models' tables and every option.
}
\examples{
\dontrun{
fit <- dk_index(stations, catch, "Sphyrna tiburo",
  presence = ~ year + season + (1 | year:region),
  positive = dk_submodel(~ year + season, margins = "equal"))
plot(fit)
}
}
