// Prints the seconds that zita-convolver takes for one block of a dense matrix.
// Usage: zita INPUTS OUTPUTS TAPS BLOCK_FRAMES
// It is timed as src/clock.rs times Earframe: the best of many short bursts.

#include <zita-convolver.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <random>
#include <string>
#include <vector>

int main(int count, char** words) {
  if (count != 5) return 2;
  const int inputs = std::stoi(words[1]), outputs = std::stoi(words[2]);
  const int taps = std::stoi(words[3]), block = std::stoi(words[4]);

  std::minstd_rand random;
  std::vector<float> noise(std::max(taps, inputs * block)), result(outputs * block);
  for (float& sample : noise) sample = std::uniform_real_distribution<float>(-1, 1)(random);

  // Equal partitions of one block keep all its work on this thread, and add no delay.
  Convproc convolver;
  convolver.set_options(Convproc::OPT_FFTW_MEASURE | Convproc::OPT_VECTOR_MODE);
  if (convolver.configure(inputs, outputs, taps, block, block, block, 1)) return 1;
  for (int filter = 0; filter < inputs * outputs; filter++)
    if (convolver.impdata_create(filter % inputs, filter / inputs, 1, noise.data(), 0, taps)) return 1;
  if (convolver.start_process(0, SCHED_OTHER)) return 1;

  const auto burst_s = [&](int blocks) {
    const auto start = std::chrono::steady_clock::now();
    for (int done = 0; done < blocks; done++) {
      for (int i = 0; i < inputs; i++) std::copy_n(&noise[i * block], block, convolver.inpdata(i));
      convolver.process(true);
      for (int o = 0; o < outputs; o++) std::copy_n(convolver.outdata(o), block, &result[o * block]);
    }
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  int blocks = 4;
  while (std::min(burst_s(blocks), burst_s(blocks)) < 0.0005) blocks *= 2;
  double best_s = burst_s(blocks);
  for (int burst = 1; burst < 200; burst++) best_s = std::min(best_s, burst_s(blocks));
  std::printf("%g\n", best_s / blocks);
}
