/* Numbers as text, whatever the locale. */
#ifndef POLYDDE_BINDINGS_FORMAT_NUMBER_H
#define POLYDDE_BINDINGS_FORMAT_NUMBER_H

#include <stddef.h>

enum { FORMAT_NUMBER_SIZE = 32 };

/* Writes the fewest digits that read back as x, or "nan", "inf" or "-inf", without a terminator.
 * Returns the length, which is less than FORMAT_NUMBER_SIZE. */
size_t format_number(double x, char *text);

#endif
