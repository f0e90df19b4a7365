/* Preloaded into one process, this adds the seconds in the file $CLOCK_STEP_FILE to its system clock alone. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
  static int (*real)(clockid_t, struct timespec *);
  if (!real) real = dlsym(RTLD_NEXT, "clock_gettime");
  int result = real(clock, time);
  int file = clock == CLOCK_REALTIME ? open(getenv("CLOCK_STEP_FILE"), O_RDONLY) : -1;
  if (file >= 0) {
    char seconds[32] = {0};
    if (read(file, seconds, sizeof seconds - 1) > 0) time->tv_sec += atol(seconds);
    close(file);
  }
  return result;
}
