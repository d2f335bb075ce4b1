require "rubygems"

# Binstubs that Bundler wrote load this file too, to have the right Bundler activated.
as_command = File.expand_path($PROGRAM_NAME) == File.expand_path(__FILE__)

if as_command
  # A bundle on PATH that is no script is depsolve.
  others = ENV["PATH"].to_s.split(File::PATH_SEPARATOR).map { |dir| File.join(dir, "bundle") }
  link = others.find { |path| File.file?(path) && File.executable?(path) && File.read(path, 2) != "#!" }
  exec(link, *ARGV) if link
end

gemfile = ENV["BUNDLE_GEMFILE"]
lock = File.basename(gemfile) == "gems.rb" ? gemfile.sub(/rb\z/, "locked") : "#{gemfile}.lock"
locked = File.file?(lock) && File.read(lock)[/^BUNDLED WITH\r?\n +(\d\S*)/, 1]
asked = as_command && ARGV.join(" ")[/\Aup\w* .*--bundler[= ](\d\S*)/, 1]
wanted = ENV["BUNDLER_VERSION"] || asked || (locked ? Gem::Version.new(locked).approximate_recommendation : ">= 0.a")
begin
  gem "bundler", wanted
rescue LoadError => error
  warn "Bundler #{wanted} cannot be activated: #{error.message}", "Run `gem install bundler -v '#{wanted}'`."
  exit 42
end

load Gem.bin_path("bundler", "bundle") if as_command
