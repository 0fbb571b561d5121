cmake_minimum_required(VERSION 3.18)
project(air LANGUAGES CXX)

option(AIR_WERROR "Treat warnings as errors" OFF)
set(AIR_SANITIZE "" CACHE STRING "The sanitizers to build with, as for -fsanitize")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Threads REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# Only these files get instructions beyond the baseline; dispatch.cpp chooses among them at run time.
set(AIR_BACKENDS simd/backend_scalar.cpp simd/backend_ifma_model.cpp)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  list(APPEND AIR_BACKENDS simd/backend_avx2.cpp simd/backend_avx512.cpp simd/backend_ifma.cpp)
  set_source_files_properties(simd/backend_avx2.cpp PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma")
  set_source_files_properties(simd/backend_avx512.cpp PROPERTIES COMPILE_OPTIONS "-mavx512f")
  set_source_files_properties(simd/backend_ifma.cpp PROPERTIES COMPILE_OPTIONS "-mavx512f;-mavx512ifma")
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  list(APPEND AIR_BACKENDS simd/backend_neon.cpp)
endif()

file(GLOB AIR_SOURCES CONFIGURE_DEPENDS algebra/*.cpp apart/*.cpp core/*.cpp laporta/*.cpp outlines/*.cpp pilot/*.cpp reconstruct/*.cpp rewrite/*.cpp tape/*.cpp stages/*.cpp trace/*.cpp values/*.cpp)
add_library(loops STATIC ${AIR_BACKENDS} simd/dispatch.cpp ${AIR_SOURCES})
target_include_directories(loops PUBLIC .)
target_link_libraries(loops PUBLIC Threads::Threads)
# The FMA lanes rely on every rounding as it is written.
target_compile_options(loops PRIVATE -ffp-contract=off)
target_compile_options(loops PUBLIC -Wall -Wextra -Wno-psabi $<$<BOOL:${AIR_WERROR}>:-Werror>)
if(AIR_SANITIZE)
  target_compile_options(loops PUBLIC -fsanitize=${AIR_SANITIZE} -fno-sanitize-recover=all -g1 -O0)
  target_link_options(loops PUBLIC -fsanitize=${AIR_SANITIZE})
endif()

file(GLOB AIR_BINDINGS CONFIGURE_DEPENDS bindings/*.cpp)
nanobind_add_module(_native NB_SUPPRESS_WARNINGS NOSTRIP ${AIR_BINDINGS})
target_link_libraries(_native PRIVATE loops)
install(TARGETS _native LIBRARY DESTINATION air/kernel)
