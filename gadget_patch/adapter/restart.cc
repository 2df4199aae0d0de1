/* A set of restart files replaces the last one as a whole, wherever the run is killed.
 *
 * Each rank writes restart.N.new. When all are on the disk, the file "switching" describes them.
 * Then they are renamed, and "switching" becomes "saved". Whoever finds "switching" finishes that.
 */
#include "gadgetconfig.h"

#include <errno.h>
#include <unistd.h>

#include "shared.h"

namespace supereasy {

static const char *const NEW = ".new";

static std::string in_folder(const std::string &name) {
  return std::string(All.OutputDir) + "restartfiles/" + name;
}

static std::string file_of(int rank, const std::string &prefix = "") {
  return in_folder(prefix + "restart." + std::to_string(rank));
}

static void move(const std::string &from, const std::string &to) {
  if (rename(from.c_str(), to.c_str()) != 0)
    stop("cannot rename %s: %s", from.c_str(), strerror(errno));
}

static void switch_file(int rank) {
  rename(file_of(rank).c_str(), file_of(rank, "bak-").c_str()); /* the first set has none */
  move(file_of(rank) + NEW, file_of(rank));
}

/* The number of files that a description gives, or 0 if there is no description. */
static int ranks_in(const char *name) {
  FILE *file = fopen(in_folder(name).c_str(), "r");
  if (!file)
    return 0;
  int ranks = 0;
  if (fscanf(file, " pysupereasy-restart 1 ranks %d", &ranks) != 1 || ranks < 1)
    stop("%s is damaged, or is from a later release", in_folder(name).c_str());
  fclose(file);
  return ranks;
}

void prepare_restart_files(bool reading) {
  if (run.rank == 0) {
    if (int ranks = ranks_in("switching")) {
      for (int rank = 0; rank < ranks; rank++)
        if (access((file_of(rank) + NEW).c_str(), F_OK) == 0)
          switch_file(rank);
      move(in_folder("switching"), in_folder("saved"));
    }
    int ranks = reading ? ranks_in("saved") : 0;
    if (ranks && ranks != run.ranks)
      stop("the restart files are for %d working ranks, but this run has %d", ranks, run.ranks);
  }
  MPI_Barrier(run.communicator);
  if (!reading)
    unlink(file_of(run.rank, "bak-").c_str()); /* so that two sets are all that the disk holds */
}

void name_new_restart_file(char *path) { strcat(path, NEW); }

/* Gadget-4 does not notice a disk that fills up on a file's last block. */
void flush_restart_file(FILE *file) {
  if (!reaches_disk(file))
    stop("cannot write %s%s: %s", file_of(run.rank).c_str(), NEW, strerror(errno));
}

void commit_restart_files() {
  MPI_Barrier(run.communicator);
  if (run.rank == 0) {
    char text[256];
    snprintf(text, sizeof text, "pysupereasy-restart 1\nranks %d\nstep %d\nscale_factor %.17g\n",
             run.ranks, All.NumCurrentTiStep, All.Time);
    write_whole(in_folder("switching"), text, strlen(text));
  }
  MPI_Barrier(run.communicator);
  switch_file(run.rank);
  MPI_Barrier(run.communicator);
  if (run.rank == 0)
    move(in_folder("switching"), in_folder("saved"));
}

} // namespace supereasy
