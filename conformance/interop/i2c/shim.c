/*
 * Stands in for the kernel's i2c-dev and slave-mqueue files. It takes requests apart by the kernel's own headers, so
 * a wrong number or layout in a caller shows, and passes them to adapter.ts over the Unix socket SOCKET.
 * It works preloaded, or loaded in place of the C library. BUS and QUEUE are the paths that it claims.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <poll.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

enum { OTHER, IS_BUS, QUEUE_AT_START, QUEUE_READ };
enum { ASK_FUNCTIONS, ASK_CLAIM, ASK_TRANSFER, ASK_WATCH, ASK_PACKET };
static char kinds[65536];

static int kind(int fd) { return fd >= 0 && fd < (int)sizeof kinds ? kinds[fd] : OTHER; }
static int fail(int number) { errno = number; return -1; }
static void put(int link, const void *bytes, size_t length) { send(link, bytes, length, MSG_NOSIGNAL); }
static void put_word(int link, uint32_t word) { put(link, &word, sizeof word); }
static void get(int link, void *bytes, size_t length) { if (length) recv(link, bytes, length, MSG_WAITALL); }

/* An adapter that does not answer has been unplugged. */
static uint32_t get_word(int link) { uint32_t word = ENODEV; get(link, &word, sizeof word); return word; }

static int ask(uint32_t what) {
  struct sockaddr_un where = {AF_UNIX, SOCKET};
  int link = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (connect(link, (struct sockaddr *)&where, sizeof where) == 0) put_word(link, what);
  return link;
}

static int finish(int link, int error, int result) {
  syscall(SYS_close, link);
  return error ? fail(error) : result;
}

int open(const char *path, int flags, ...) {
  va_list more;
  va_start(more, flags);
  int mode = va_arg(more, int);
  va_end(more);
  int is_bus = strcmp(path, BUS) == 0, is_queue = strcmp(path, QUEUE) == 0;
  int fd = is_queue ? ask(ASK_WATCH) : syscall(SYS_openat, AT_FDCWD, is_bus ? "/dev/null" : path, flags, mode);
  if (fd >= 0 && fd < (int)sizeof kinds) kinds[fd] = is_bus ? IS_BUS : is_queue ? QUEUE_AT_START : OTHER;
  return fd;
}
int open64(const char *path, int flags, ...) __attribute__((alias("open")));

int close(int fd) {
  if (kind(fd)) kinds[fd] = OTHER;
  return syscall(SYS_close, fd);
}

static int transfer(const struct i2c_rdwr_ioctl_data *data) {
  if (data->nmsgs == 0 || data->nmsgs > I2C_RDWR_IOCTL_MAX_MSGS) return fail(EINVAL);
  const struct i2c_msg *end = data->msgs + data->nmsgs;
  for (const struct i2c_msg *m = data->msgs; m < end; m++) {
    if (m->len > 8192 || m->addr > 0x7f || m->flags & ~I2C_M_RD) return fail(EINVAL);
  }
  int link = ask(ASK_TRANSFER);
  put_word(link, data->nmsgs);
  for (const struct i2c_msg *m = data->msgs; m < end; m++) {
    put_word(link, m->addr << 1 | (m->flags & I2C_M_RD ? 1 : 0));
    put_word(link, m->len);
    if (!(m->flags & I2C_M_RD)) put(link, m->buf, m->len);
  }
  int error = get_word(link);
  for (const struct i2c_msg *m = data->msgs; m < end && !error; m++) {
    if (m->flags & I2C_M_RD) get(link, m->buf, m->len);
  }
  return finish(link, error, data->nmsgs);
}

int ioctl(int fd, unsigned long request, ...) {
  va_list more;
  va_start(more, request);
  unsigned long argument = va_arg(more, unsigned long);
  va_end(more);
  if (kind(fd) != IS_BUS) return syscall(SYS_ioctl, fd, request, argument);
  if (request == I2C_RDWR) return transfer((void *)argument);
  if (request == I2C_SLAVE_FORCE) return 0;
  if (request == I2C_SLAVE) {
    int link = ask(ASK_CLAIM);
    put_word(link, argument);
    return finish(link, get_word(link), 0);
  }
  if (request != I2C_FUNCS) return fail(ENOTTY);
  int link = ask(ASK_FUNCTIONS);
  *(unsigned long *)argument = I2C_FUNC_SMBUS_EMUL | I2C_FUNC_SLAVE | (get_word(link) ? I2C_FUNC_I2C : 0);
  return finish(link, 0, 0);
}

/* As in sysfs, a read gives one packet, and then nothing until the caller seeks back. */
ssize_t read(int fd, void *bytes, size_t room) {
  if (kind(fd) == QUEUE_READ) return 0;
  if (kind(fd) != QUEUE_AT_START) return syscall(SYS_read, fd, bytes, room);
  char rings[256];
  while (recv(fd, rings, sizeof rings, MSG_DONTWAIT) > 0) continue;
  int link = ask(ASK_PACKET), error = get_word(link);
  size_t length = error ? 0 : get_word(link);
  if (length > room) return finish(link, EOVERFLOW, 0);
  get(link, bytes, length);
  if (length) kinds[fd] = QUEUE_READ;
  return finish(link, error, length);
}

off_t lseek(int fd, off_t offset, int whence) {
  if (kind(fd) < QUEUE_AT_START) return syscall(SYS_lseek, fd, offset, whence);
  if (offset == 0 && whence == SEEK_SET) kinds[fd] = QUEUE_AT_START;
  return offset;
}

/* The queue rings with POLLPRI alone. Here that is a byte on its socket. */
int poll(struct pollfd *fds, nfds_t count, int ms) {
  struct pollfd real[count + 1];
  for (nfds_t i = 0; i < count; i++) {
    real[i] = fds[i];
    if (kind(fds[i].fd) >= QUEUE_AT_START) real[i].events = fds[i].events & POLLPRI ? POLLIN : 0;
  }
  struct timespec limit = {ms / 1000, ms % 1000 * 1000000L};
  int ready = ppoll(real, count, ms < 0 ? NULL : &limit, NULL);
  for (nfds_t i = 0; i < count; i++) {
    int rung = kind(fds[i].fd) >= QUEUE_AT_START && real[i].revents;
    fds[i].revents = rung ? POLLPRI | POLLERR : real[i].revents;
  }
  return ready;
}
