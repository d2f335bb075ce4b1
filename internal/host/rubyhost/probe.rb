# Prints facts about this Ruby as NUL-separated keys and values. It runs on every Ruby from 1.9.
unless defined?(Gem::VERSION)
  # Reading every default gem's specification is a third of RubyGems' start, and tells us nothing.
  if Module.method_defined?(:prepend)
    module Gem
      class BasicSpecification; end
      class Specification < BasicSpecification; end
    end
    Gem::Specification.singleton_class.prepend(Module.new { def load_defaults; end })
  end
  require "rubygems"
end

out = ["", "depsolve-probe"]
say = lambda { |key, values| Array(values).each { |value| out << key << value.to_s } }
say["executable", RbConfig.ruby]
say["gem_ruby", Gem.ruby]
say["version", RUBY_VERSION]
# Old RubyGems adds the patchlevel as a fourth number, and Bundler takes it off again.
say["gem_version", Gem.ruby_version.to_s.sub(/\A(\d+\.\d+\.\d+)\.\d+\z/, '\1')]
say["patchlevel", RUBY_PATCHLEVEL]
say["engine", RUBY_ENGINE]
say["engine_version", defined?(RUBY_ENGINE_VERSION) ? RUBY_ENGINE_VERSION : RUBY_VERSION]
say["ruby_platform", RUBY_PLATFORM]
say["description", RUBY_DESCRIPTION]
say["platform", Gem::Platform.local.to_s]
say["extension_api", Gem.extension_api_version]
say["rubygems", Gem::VERSION]
say["home", Gem.dir]
say["bindir", Gem.bindir]
say["default_dir", Gem.default_dir]
say["default_bindir", Gem.default_bindir]
say["user_dir", Gem.user_dir]
say["path", Gem.path]
say["extension_dir", Gem.default_ext_dir_for(Gem.dir)]
say["extension_in_lib", !Gem.respond_to?(:install_extension_in_lib) || Gem.install_extension_in_lib ? "yes" : "no"]
say["default_specs", Gem.respond_to?(:default_specifications_dir) ? Gem.default_specifications_dir : Gem::Specification.default_specifications_dir]
say["load_path", $LOAD_PATH]
say["watch", $LOADED_FEATURES.grep(%r{/(rubygems|rbconfig|rubygems/defaults/\w+)\.rb\z})]
say["watch", $LOADED_FEATURES.select { |f| f.include?("/") && (ENV["RUBYOPT"] || "").include?(File.basename(f, ".rb")) }]
RbConfig::CONFIG.each { |key, value| out << "config.#{key}" << value.to_s }
out << "end" << "end" << ""
$stdout.binmode
$stdout.write(out.map { |text| text.dup.force_encoding("BINARY") }.join("\0"))
$stdout.flush
exit!(0)
