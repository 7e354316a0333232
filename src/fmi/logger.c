/* What stable Rust cannot write: a variadic function, and the C library's `stdout`. */

#include <stdarg.h>
#include <stdio.h>

/* Takes each line of the FMI 2 logger. It is set before the first instance is made. */
static void (*sink)(const char *instance, int status, const char *category, const char *text);

void fmureach_log_to(void (*to)(const char *, int, const char *, const char *)) { sink = to; }

void fmureach_log_fmi2(void *environment, const char *instance, int status, const char *category,
                       const char *format, ...) {
    char text[2048] = "";
    va_list arguments;
    (void)environment;
    va_start(arguments, format);
    if (format) vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    sink(instance, status, category, text);
}

/* What an FMU prints just before it crashes must not be left in a buffer. */
void fmureach_unbuffer_stdout(void) { setvbuf(stdout, NULL, _IONBF, 0); }
