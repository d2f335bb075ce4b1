# Builds one gem's extensions with RubyGems' own builders. The specification comes on standard input.
require "rubygems/ext"

gem_dir, output_dir, slots, *options = ARGV
spec = eval($stdin.read.force_encoding("UTF-8"))
spec.define_singleton_method(:full_gem_path) { gem_dir }
spec.define_singleton_method(:extension_dir) { output_dir }
# depsolve itself marks the build complete, once all else is in place.
spec.define_singleton_method(:gem_build_complete_path) { File.join(output_dir, "gem.build_ended") }

# Every make counts one job as its own, and takes more from the pipe that all builds share.
take, give = IO.for_fd(3, "rb"), IO.for_fd(4, "wb") if slots == "shared"
begin
  slot = take && take.sysread(1)
rescue IO::WaitReadable, Errno::EAGAIN
  IO.select([take])
  retry
end

begin
  Gem::Ext::Builder.new(spec, options).build_extensions
  File.delete(spec.gem_build_complete_path)
rescue Gem::Ext::BuildError
  exit 1
ensure
  give.syswrite(slot) if slot
end
