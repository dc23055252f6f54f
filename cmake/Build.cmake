# Run at build time, as `cmake -DSETTINGS=file -DPROBE=library -P Build.cmake`. Makes the archive.

include("${SETTINGS}")

# PROBE is target.c under the flags that are really used, which configuring could not all see.
if(target_line)
  file(STRINGS "${PROBE}" line REGEX "^thinplate-target\\|" LIMIT_COUNT 1)
  if(NOT line STREQUAL target_line)
    message(FATAL_ERROR "thinplate chose the Rust target ${rust_target}, but the build's flags call for "
                        "another (${line}). Put the processor's flags in CMAKE_C_FLAGS, or set THINPLATE_RUST_TARGET.")
  endif()
endif()

# Cargo reads only the first of these two that is set, and then no configuration file.
if(rust_flags AND DEFINED ENV{CARGO_ENCODED_RUSTFLAGS})
  string(ASCII 31 separator)
  string(REPLACE " " "${separator}" encoded "${rust_flags}")
  string(JOIN "${separator}" encoded $ENV{CARGO_ENCODED_RUSTFLAGS} "${encoded}")
  set(ENV{CARGO_ENCODED_RUSTFLAGS} "${encoded}")
elseif(rust_flags)
  set(ENV{RUSTFLAGS} "$ENV{RUSTFLAGS} ${rust_flags}")
endif()
if(deployment_target)
  set(ENV{MACOSX_DEPLOYMENT_TARGET} "${deployment_target}")
endif()

set(finish "${CMAKE_COMMAND}" -E copy)
if(CMAKE_HOST_UNIX)
  set(ENV{CARGO} "${cargo}")
  set(ENV{RUSTC} "${rustc}")
  set(ENV{OBJCOPY} "${objcopy}")
  set(ENV{AR} "${ar}")
  if(core_from_source)
    set(ENV{CORE_FROM_SOURCE} 1)
  endif()
  set(cargo sh "${root}/make/cargo.sh")
  if(NOT rust_target MATCHES "-msvc$|^wasm")
    set(finish sh "${root}/make/localize.sh")
  endif()
elseif(core_from_source)
  set(ENV{RUSTC_BOOTSTRAP} 1)
  list(APPEND cargo -Zbuild-std=core)
endif()

execute_process(
  COMMAND ${cargo} rustc --manifest-path "${root}/Cargo.toml" --locked --lib --crate-type staticlib
          --no-default-features --features capi,panic-handler --profile ${profile}
          --target-dir "${cargo_build}" --target ${rust_target}
  COMMAND_ERROR_IS_FATAL ANY)
set(name libthinplate.a)
if(rust_target MATCHES "-msvc$")
  set(name thinplate.lib)
endif()
execute_process(COMMAND ${finish} "${cargo_build}/${rust_target}/${profile}/${name}" "${archive}"
                COMMAND_ERROR_IS_FATAL ANY)
