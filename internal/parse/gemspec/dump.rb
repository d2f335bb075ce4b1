
module Depsolve
  @specs = {}

  # Evaluates a gemspec as Bundler does: at the top level, in its own folder, once.
  def self.gemspec(path)
    path = File.expand_path(path)
    @specs.fetch(path) do
      text = source(path)
      spec = if text.start_with?("---")
        Gem::Specification.from_yaml(text)
      else
        Dir.chdir(File.dirname(path)) { eval(text, TOPLEVEL_BINDING.dup, path) }
      end
      raise "#{path} does not end in a Gem::Specification" unless spec.nil? || spec.is_a?(Gem::Specification)
      spec.loaded_from = path if spec
      @specs[path] = spec
    end
  end

  def self.dumped_specs
    @specs.map { |path, spec| { path: path, yaml: spec && spec.to_yaml } }
  end
end
