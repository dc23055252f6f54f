# `cpack` makes a tarball of what Install.cmake installs, named for the Rust target.

set(CPACK_GENERATOR TGZ)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_PACKAGE_FILE_NAME "thinplate-${PROJECT_VERSION}-${rust_target}")
include(CPack)
