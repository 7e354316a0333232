/* What stable Rust cannot write: a variadic function, and the C library's `stdout`. */

#include <stdarg.h>
#include <stdio.h>

/* The FMI 2 logger. A worker's standard error is its log. */
void fmureach_log_fmi2(void *environment, const char *instance, int status, const char *category,
                       const char *format, ...) {
    char text[2048] = "";
    va_list arguments;
    (void)environment, (void)status, (void)category;
    va_start(arguments, format);
    if (format) vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fprintf(stderr, "[%s] %s\n", instance ? instance : "", text);
}

/* What an FMU prints just before it crashes must not be left in a buffer. */
void fmureach_unbuffer_stdout(void) { setvbuf(stdout, NULL, _IONBF, 0); }
