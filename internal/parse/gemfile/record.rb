
# Runs a Gemfile and records its directives, which depsolve then holds against Bundler's rules
# itself. So it does not matter how old the installed Bundler is.
module Bundler
  # It is inside Bundler because a Gemfile may name Bundler's constants without the prefix.
  class Recorder
    class Declared < Gem::Dependency
      attr_accessor :groups, :platforms, :source
    end

    attr_accessor :dependencies
    attr_reader :gemspecs, :gemfile

    def initialize(root)
      @_root = root
      @dependencies, @gemspecs, @groups, @platforms = [], [], [], []
      @_events, @_declared, @_git_sources, @_folders, @_plugins = [], [], {}, [], []
    end

    def eval_gemfile(path, contents = nil)
      outer = @gemfile
      @gemfile = Pathname.new(path).expand_path(outer && outer.dirname)
      _record(:eval_gemfile, [@gemfile]) { _evaluate(contents || Depsolve.source(@gemfile), @gemfile.to_s) }
    ensure
      @gemfile = outer
    end

    def gem(name, *args)
      options = args.last.is_a?(Hash) ? args.pop.map { |k, v| [k.to_s, v] }.to_h : {}
      options["install_if"] = Array(options["install_if"]).all? { |test| _holds(test) } if options.key?("install_if")
      _shorthand(options)
      _folder(options["path"], options["glob"]) if options["path"]
      _record(:gem, [name, *args, options])
      _declare(name.to_s, args, options["groups"] || options["group"], options["platforms"] || options["platform"])
    end

    def gemspec(options = nil)
      options ||= {}
      folder = _folder(options[:path] || ".", options[:glob])
      specs = Dir.glob("{,*}.gemspec", base: folder).map { |file| Depsolve.gemspec(File.join(folder, file)) }.compact
      spec = specs.find { |s| options[:name].nil? || s.name == options[:name] }
      _record(:gemspec, [options])
      return unless spec
      @gemspecs << spec
      _declare(spec.name, [], nil, nil)
      spec.development_dependencies.each { |d| _declare(d.name, d.requirement.as_list, options[:development_group] || :development, nil) }
    end

    def git_source(name, &block)
      @_git_sources[name.to_s] = block
    end

    def github(repository, options = {}, &block)
      options = options.map { |k, v| [k.to_s, v] }.to_h
      return _record(:github, [repository, options], &block) unless @_git_sources["github"]
      _shorthand(options.merge!("github" => repository))
      _record(:git, [options.delete("git"), options], &block)
    end

    def path(folder, options = {}, &block)
      _folder(folder, options[:glob] || options["glob"])
      _record(:path, [folder, options], &block)
    end

    def group(*args, &block)
      _nested(:group, @groups, args, &block)
    end

    def platforms(*args, &block)
      _nested(:platforms, @platforms, args, &block)
    end
    alias platform platforms

    def install_if(*tests, &block)
      _record(:install_if, [tests.all? { |test| _holds(test) }], &block)
    end

    def env(wanted, &block)
      holds = wanted.is_a?(Hash) ? wanted.all? { |name, value| ENV[name.to_s] && value === ENV[name.to_s] } : ENV[wanted.to_s]
      _record(:install_if, [!!holds], &block)
    end

    def plugin(name, *args)
      @_plugins << name.to_s
      _record(:plugin, [name, *args])
    end

    # With bundler-multilock, only the block of the lock that is being worked on runs.
    def lockfile(*args, &block)
      return _record(:lockfile, args) unless @_plugins.include?("bundler-multilock")
      options = args.last.is_a?(Hash) ? args.last : {}
      name = args.grep_v(Hash).first || options[:gemfile] && "#{options[:gemfile]}.lock"
      chosen = ENV["BUNDLE_LOCKFILE"]
      flagged = options.fetch(:active) { options[:default] || !@_has_locks && name.nil? }
      @_has_locks = true
      active = chosen == "active" && flagged || _lock_path(chosen) == _lock_path(name)
      _record(:lockfile, args, &(block if active))
    end

    def enable_dual_booting
      _record(:enable_dual_booting, [])
    end

    # Notes that the Gemfile turned to a plugin, and says whether it counts as installed.
    def _consult(name)
      _record(:plugin, [])
      @_events.last.update(plugin: name.to_s)
      @_plugins.include?(name.to_s) && %w[bundler-multilock bootboot].include?(name.to_s) || nil
    end

    [:source, :git, :ruby, :override].each do |name|
      define_method(name) { |*args, &block| _record(name, args, &block) }
    end

    def inspect
      "Gemfile"
    end

    def _result
      _note_removals
      # Later gemspecs may rely on what the Gemfile has loaded. One that fails here fails again when it is needed.
      @_folders.uniq.each do |folder, glob|
        Dir.glob(glob || "{,*,*/*}.gemspec", base: folder).each do |file|
          begin
            Depsolve.gemspec(File.expand_path(file, folder))
          rescue StandardError, ScriptError
            next
          end
        end
      end
      { events: @_events, specs: Depsolve.dumped_specs, environ: ENV.map { |name, value| "#{name}=#{value}" } }
    end

    private

    def _evaluate(_text, _file)
      instance_eval(_text, _file, 1)
    end

    def _lock_path(name)
      name = name.to_s
      name = "Gemfile.#{name}.lock" unless name.empty? || name.include?("/") || name.end_with?(".lock")
      usual = @_root.sub(/gems\.rb\z/, "gems.locked")
      name.empty? ? (usual == @_root ? "#{usual}.lock" : usual) : File.expand_path(name, File.dirname(@_root))
    end

    def _holds(test)
      !!(test.respond_to?(:call) ? test.call : test)
    end

    def _nested(directive, stack, args, &block)
      names = args.grep_v(Hash)
      stack.concat(names)
      _record(directive, args, &block)
    ensure
      stack.pop(names.size)
    end

    def _folder(path, glob)
      folder = File.expand_path(path, @gemfile.dirname)
      @_folders << [folder, glob]
      folder
    end

    def _shorthand(options)
      key = (options.keys & @_git_sources.keys).last or return
      expanded = @_git_sources[key].call(options.delete(key))
      expanded = { "git" => expanded } unless expanded.is_a?(Hash)
      expanded.each do |name, value|
        raise ArgumentError, "#{name}: cannot be used together with this #{key}:" if options.key?(name.to_s)
        options[name.to_s] = value
      end
    end

    def _declare(name, requirements, groups, platforms)
      dependency = Declared.new(name, requirements.flatten.compact)
      dependency.groups = (@groups + Array(groups)).map(&:to_sym)
      dependency.groups << :default if dependency.groups.empty?
      dependency.platforms = @platforms + Array(platforms)
      @_declared << dependency
      @dependencies << dependency
    end

    # A Gemfile may take entries out of `dependencies`, to declare them differently.
    def _note_removals
      return if @dependencies == @_declared
      added = @dependencies - @_declared
      raise "adding to `dependencies` is not supported; declare #{added.first.name} with `gem`" unless added.empty?
      (@_declared.map(&:name) - @dependencies.map(&:name)).uniq.each { |name| @_events << { forget: name } }
      @_declared = @dependencies.dup
    end

    def _record(name, args)
      _note_removals
      place = caller_locations.find { |location| location.path != "-" && File.file?(location.path) }
      event = { name: name, args: args.map { |arg| _value(arg) } }
      event.update(file: File.expand_path(place.path), line: place.lineno) if place
      @_events << event
      return true unless block_given?
      outer, @_events = @_events, (event[:block] = [])
      begin
        yield
        _note_removals
      ensure
        @_events = outer
      end
      true
    end

    def _value(value)
      case value
      when nil then {}
      when true, false then { bool: value }
      when Integer then { int: value }
      when Symbol then { symbol: value }
      when Array then { list: value.map { |item| _value(item) } }
      when Hash then { pairs: value.map { |pair| pair.map { |item| _value(item) } } }
      when Gem::Requirement then _value(value.as_list)
      else { string: value.to_s }
      end
    end
  end
end

Depsolve.answer do |path|
  recorder = Bundler::Recorder.new(path)
  # No plugin is loaded, even if this machine has it, so that the answer is the same everywhere.
  plugins = Module.new
  [:installed?, :load_plugin].each { |name| plugins.define_singleton_method(name) { |plugin| recorder._consult(plugin) } }
  plugins.define_singleton_method(:load_paths) { |plugin| recorder._consult(plugin) && nil }
  plugins.define_singleton_method(:index) { plugins }
  Bundler.send(:remove_const, :Plugin) if Bundler.const_defined?(:Plugin, false)
  Bundler.const_set(:Plugin, plugins)
  untouched = Bundler.autoload?(:Dsl)
  recorder.eval_gemfile(path)
  recorder._result.merge(patched: untouched && !Bundler.autoload?(:Dsl) ? true : false)
end
