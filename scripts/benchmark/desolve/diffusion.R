# Usage: Rscript diffusion.R LIBRARY CELLS ERROR
# Prints the first cell at t = 30, then the CPU seconds, method and tolerance of deSolve's fastest
# banded solve that has this relative error there.
library(deSolve)
arguments <- commandArgs(trailingOnly = TRUE)
dyn.load(arguments[1])
cells <- as.integer(arguments[2])
target <- as.numeric(arguments[3])
start <- 1.1 + 0.1 * cos((seq_len(cells) - 0.5) * pi / cells)

first_cell <- function(method, tolerance) {
  solution <- dede(start, 0:30, "diffusion", NULL,
    dllname = "diffusion", initfunc = NULL, ynames = FALSE,
    method = method, rtol = tolerance, atol = tolerance, hmax = 1, maxsteps = 1e5,
    jactype = "bandint", bandup = 1, banddown = 1, control = list(mxhist = 2000)
  )
  solution[31, 2]
}

cpu_seconds <- function(method, tolerance) {
  times <- system.time(first_cell(method, tolerance), gcFirst = FALSE)
  times[["user.self"]] + times[["sys.self"]]
}

true_value <- first_cell("vode", 1e-12)
best <- list(seconds = Inf)
for (method in c("lsode", "vode", "radau")) {
  is_accurate <- function(tolerance) abs(first_cell(method, tolerance) / true_value - 1) <= target
  tolerance <- Find(is_accurate, 10^seq(-5, -11, by = -0.5))
  if (is.null(tolerance)) next
  seconds <- min(replicate(5, cpu_seconds(method, tolerance)))
  if (seconds < best$seconds) best <- list(seconds = seconds, method = method, tolerance = tolerance)
}
cat(format(true_value, digits = 15), best$seconds, best$method, best$tolerance, "\n")
