// What all kernels share: the instruction sets that they are compiled for, and the list of their names.
#pragma once

#include <string>

#ifdef __x86_64__
#include <immintrin.h>
#endif

enum class Target { kPortable, kAvx2, kAvx512 };

Target chosen_target();
std::string& handlers();

// Exports a handler for XLA under `name`, and lists it for Python to register.
#define DEFINE_KERNEL(name, function, binding)            \
  XLA_FFI_DEFINE_HANDLER_SYMBOL(name, function, binding); \
  [[maybe_unused]] static const auto& listed_##name = handlers().append(#name " ")

#define PRAGMA(text) _Pragma(#text)
#ifdef __clang__
#define BEGIN_TARGET(features) PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#define INDEPENDENT PRAGMA(clang loop vectorize(assume_safety))
#else
#define BEGIN_TARGET(features) PRAGMA(GCC push_options) PRAGMA(GCC target(features))
#define END_TARGET PRAGMA(GCC pop_options)
#define INDEPENDENT PRAGMA(GCC ivdep)  // The turns of the next loop do not depend on each other.
#endif

#define INLINE inline __attribute__((always_inline))
