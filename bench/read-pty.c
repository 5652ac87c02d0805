/* Runs a command on a pty and discards its output: the kernel's limit for any recorder. */
#include <pty.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

int main(int argc, char **argv) {
  static char buffer[65536];
  int master, status;
  int translate = isatty(1);
  pid_t child = argc > 1 ? forkpty(&master, NULL, NULL, NULL) : -1;
  if (child < 0) return 2;
  if (child == 0) {
    struct termios settings;
    tcgetattr(1, &settings);
    if (!translate) settings.c_oflag &= ~OPOST;
    tcsetattr(1, TCSANOW, &settings);
    execvp(argv[1], argv + 1);
    _exit(127);
  }
  while (read(master, buffer, sizeof buffer) > 0) continue;
  waitpid(child, &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}
