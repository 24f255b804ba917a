-- How much work one compilation may be.
return {
  -- Steps that the compiler follows itself before it calls in the unroller. A small model stays
  -- below this, and so any number that it reads may change without a new compilation.
  cold_steps = 500,
  -- The unroller's steps that count as one of the compiler's, which is about their cost.
  unrolled_per_step = 32,
  steps = 8000000, -- Some seconds.
  operations = 20000000, -- With the values read from outside; about 500 MB.
}
