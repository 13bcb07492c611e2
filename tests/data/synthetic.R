# Makes synthetic.json from dm.example("synthetic"), saved as CSV with w = 1 + patient % 4.
# Run: Rscript synthetic.R synthetic.csv > synthetic.json. The tests do not need R.
suppressMessages({library(survey); library(pROC); library(jsonlite)})
d <- read.csv(commandArgs(TRUE)[1])
ill <- d$truth == "present"
cells <- function(x) 1 * cbind(x & ill, x & !ill, !x & ill, !x & !ill)
d[c("tp", "fp", "fn", "tn")] <- cells(d$rapid == "positive")
d[c("tp2", "fp2", "fn2", "tn2")] <- cells(d$elisa == "positive")
wanted <- list(
  sensitivity = quote(tp / (tp + fn)),
  npv = quote(tn / (tn + fn)),
  youden = quote(tp / (tp + fn) - fp / (fp + tn)),
  lr_positive = quote(tp / (tp + fn) / (fp / (fp + tn))),
  paired_npv = quote(tn / (tn + fn) - tn2 / (tn2 + fn2))
)
linearised <- function(...) {
  totals <- svytotal(~ tp + fp + fn + tn + tp2 + fp2 + fn2 + tn2, svydesign(..., data = d))
  lapply(wanted, function(x) { r <- svycontrast(totals, x); c(coef(r), SE(r)) })
}
a <- roc(ill, d$marker_a, direction = "<", quiet = TRUE)
b <- roc(ill, d$marker_b, direction = "<", quiet = TRUE)
cat(toJSON(list(
  cluster = linearised(ids = ~patient, weights = ~1),
  weights = linearised(ids = ~1, weights = ~w),
  both = linearised(ids = ~patient, weights = ~w),
  auc = c(auc(a), sqrt(var(a))),
  delong_z = roc.test(a, b)$statistic[[1]],
  best = coords(a, "best")[c("sensitivity", "specificity")]
), digits = 10, auto_unbox = TRUE, pretty = TRUE))
