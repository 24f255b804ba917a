/* The stepper for any tableau. A step that reads its own dense output is iterated. */
#ifndef POLYDDE_EXPLICIT_H
#define POLYDDE_EXPLICIT_H

#include "steppers/stages.h"

pdd_status pdd_explicit_create(const pdd_pair *pair, pdd_system *system, pdd_stepper **stepper);

#endif
