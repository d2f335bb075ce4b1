# The start of every script that depsolve gives to the real Ruby.
# Arguments: the file, the target's RUBY_VERSION (or nothing), then folders for $LOAD_PATH.
require "pathname"
begin
  require "bundler" # manifests expect it to be loaded
rescue LoadError
  module Bundler; end
end

module Depsolve
  # The json library is left alone, since the project may be that library.
  def self.json(value)
    case value
    when Hash then "{#{value.map { |k, v| "#{json(k.to_s)}:#{json(v)}" }.join(",")}}"
    when Array then "[#{value.map { |v| json(v) }.join(",")}]"
    when nil then "null"
    when true, false, Integer then value.to_s
    else
      text = value.to_s.dup.force_encoding("UTF-8").scrub
      "\"#{text.gsub(/["\\\x00-\x1f]/) { |c| format("\\u%04x", c.ord) }}\""
    end
  end

  # Returns a file as UTF-8 with LF line ends, however it was saved.
  def self.source(path)
    raw = File.binread(path)
    wide = { "\xFF\xFE".b => "UTF-16LE", "\xFE\xFF".b => "UTF-16BE" }[raw[0, 2]]
    text = wide ? raw.encode("UTF-8", wide) : raw.force_encoding("UTF-8")
    text = text.encode("UTF-8", "Windows-1252", undef: :replace) unless text.valid_encoding?
    text.sub(/\A\uFEFF/, "").gsub("\r\n", "\n")
  end

  def self.pretend(version)
    return if version.empty? || version == RUBY_VERSION
    [:RUBY_VERSION, :RUBY_ENGINE_VERSION].each do |name|
      Object.send(:remove_const, name)
      Object.const_set(name, version.dup.freeze)
    end
    Gem.instance_variable_set(:@ruby_version, Gem::Version.new(version))
  end

  def self.failure(error)
    outside = [RbConfig::CONFIG["rubylibprefix"], "<internal:"]
    place = Array(error.backtrace_locations).find { |l| l.path != "-" && !l.path.start_with?(*outside) }
    { error: error.message.lines.first(10).join.strip, file: place && place.path, line: place && place.lineno }
  end

  def self.answer
    file, version, *load_path = ARGV.shift(ARGV.size)
    out = $stdout.dup
    $stdout.reopen($stderr)
    Encoding.default_external = "UTF-8"
    $LOAD_PATH.unshift(*load_path)
    pretend(version)
    answer = begin
      { result: yield(file) }
    rescue StandardError, ScriptError, SystemExit, SystemStackError => e
      failure(e)
    end
    out.write(json(answer))
    out.close
  end
end
