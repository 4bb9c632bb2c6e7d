/* Preloaded, this puts a process's wall clock SHIFT_NS ahead, as on a computer whose clock is unset.
   Linux has no namespace for that clock, and libfaketime breaks Python's sleep. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/time.h>
#include <time.h>

#define SECOND 1000000000LL
#define REAL(name) \
  static __typeof__(name) *real; \
  if (!real) real = dlvsym(RTLD_NEXT, #name, "GLIBC_2.3.2"); \
  if (!real) real = dlsym(RTLD_NEXT, #name)

static long long shift_ns;

__attribute__((constructor)) static void read_shift(void) { shift_ns = atoll(getenv("SHIFT_NS")); }

/* A time under a billion seconds is of the monotonic clock, and one far beyond means never. */
static struct timespec moved(struct timespec time, long long by_ns) {
  if (time.tv_sec < SECOND || time.tv_sec > 8 * SECOND) return time;
  long long ns = time.tv_sec * SECOND + time.tv_nsec + by_ns;
  return (struct timespec){ns / SECOND, ns % SECOND};
}

int clock_gettime(clockid_t clock, struct timespec *time) {
  REAL(clock_gettime);
  int failed = real(clock, time);
  if (!failed) *time = moved(*time, shift_ns);
  return failed;
}

int gettimeofday(struct timeval *restrict time, void *restrict zone) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  *time = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
  return 0;
}

int pthread_cond_clockwait(
    pthread_cond_t *on, pthread_mutex_t *lock, clockid_t clock, const struct timespec *end) {
  REAL(pthread_cond_clockwait);
  struct timespec true_end = moved(*end, -shift_ns);
  return real(on, lock, clock, &true_end);
}

int pthread_cond_timedwait(pthread_cond_t *on, pthread_mutex_t *lock, const struct timespec *end) {
  REAL(pthread_cond_timedwait);
  struct timespec true_end = moved(*end, -shift_ns);
  return real(on, lock, &true_end);
}

int pthread_mutex_timedlock(pthread_mutex_t *lock, const struct timespec *end) {
  REAL(pthread_mutex_timedlock);
  struct timespec true_end = moved(*end, -shift_ns);
  return real(lock, &true_end);
}

int sem_timedwait(sem_t *on, const struct timespec *end) {
  REAL(sem_timedwait);
  struct timespec true_end = moved(*end, -shift_ns);
  return real(on, &true_end);
}
